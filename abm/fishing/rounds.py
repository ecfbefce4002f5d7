"""A month's fishing: rounds of trips, in which all sectors compete under the rules."""

from collections.abc import Sequence

from ...core.arrays import Floats, State, aligned_zeros
from ...core.state import Stateful
from ...policies import Rules
from ...policies.allowances import Allowances
from ...policies.enforcement import RoundTotals, fish_within_limits, mark_used_up
from ...spatial.fish import harvest, patches
from ...spatial.fish.edge_flux import EdgeFlux, correct_edge_flux
from ...spatial.fish.harvest import Grounds
from ...spatial.fish.population import Population
from ..clock import Clock
from .landings import Landings, Screen, add_screened
from .market import Market
from .seabed import Seabed
from .totals import MonthlyTotals, YearlyMaps, add_round, weigh_exploitable_stock
from .world_tables import WorldTables


class Fishers(Stateful):
    """Anyone who fishes. Each method acts for all the replicates of the batch."""

    def start_month(self, fishing: "Fishing") -> None:
        """Called once the fish have moved."""

    def plan(self, fishing: "Fishing") -> None:
        """Add this round's effort to `fishing.grounds`."""
        raise NotImplementedError

    def land(self, fishing: "Fishing") -> None:
        """Take a share of this round's catch."""

    def show_landings(self, fishing: "Fishing", screen: Screen) -> None:
        """Add to `screen.share` what their ports screen of their sector's catch in each cell."""

    def end_month(self, fishing: "Fishing") -> None:
        """Called once the month's catch has been screened and priced."""


class PatchState(Stateful):
    """What is remembered of the patches into which closures cut some cells.

    It is a part of its own because a variant's closures may cut the cells differently.
    """

    def __init__(
        self,
        fish: Population,
        patchwork: patches.Patchwork,
        grounds: Grounds,
        seabed: Seabed | None,
    ) -> None:
        self._arrays = {
            "surplus": fish.surplus,
            "split": patchwork.split,
            # A vessel that enters learns its first grounds before this month's is worked out.
            "open_density": grounds.open_density,
        }
        if seabed:
            self._arrays["seabed_surplus"] = seabed.patch_surplus

    def state(self) -> State:
        return self._arrays


class Fishing(Stateful):
    """Runs the rounds. Fishers read its rules, grounds and market while they plan and land."""

    def __init__(self, world: WorldTables, fish: Population, clock: Clock) -> None:
        self._world = world
        self.fish = fish
        self.clock = clock
        self.gears = world.gears
        self.area = world.geography.area_of
        """The area of each cell."""
        self.rounds = 1
        """How many rounds of trips this month has."""
        self.round_index = 0

        replicates = len(fish.numbers)
        areas = len(world.geography.areas)
        cells = self.area.size
        self.rules = Rules(replicates, world.discard_share, areas, cells, fish.patches)
        self._size_limits = self.rules.size_limits_mm.tobytes()
        self._has_patches = bool(fish.surplus.size)
        self.grounds = Grounds.empty(self.gears, replicates, areas, self._has_patches)
        self.patchwork = patches.Patchwork.blank(
            fish.patches, self.gears, self.rules.patch_open, self.rules.open_share
        )
        self.seabed = Seabed(world.towing, fish.patches, replicates) if world.towing else None
        self.patch_state = PatchState(fish, self.patchwork, self.grounds, self.seabed)
        self.market = Market(world.prices, self.grounds, self.patchwork)
        self.totals = MonthlyTotals.zeros(self.grounds, substocks=fish.eggs.shape[1])
        self.maps = YearlyMaps.zeros(self.grounds)
        self.landings = Landings(world, replicates)
        self._round_totals = RoundTotals.zeros(self.grounds, self.area, self.patchwork)
        self._scratch = aligned_zeros((2, max(cells, fish.patches.share.size)))

    @property
    def creep(self) -> Floats:
        """Each sector's fishing power, over that of its first simulated month."""
        return self._world.creep[self.clock.months_run]

    @property
    def logbook(self) -> MonthlyTotals:
        """Another name for `totals`, which users' samplers may read."""
        return self.totals

    def state(self) -> State:
        lasting = self.totals._asdict()
        # These two are large, and samplers have read them by the end of the month.
        del lasting["cell_landed_kg"]
        del lasting["cell_killed_kg"]
        return lasting | {"days_map": self.maps.days, "landed_map_kg": self.maps.landed_kg}

    def correct_spillover(self, edge: EdgeFlux) -> None:
        """Once the fish have moved, add the flow across the closed edges fished last month."""
        rules = self.rules
        correct_edge_flux(
            self.fish.numbers, edge, rules.closed, rules.open_share, self.totals.cell_days
        )

    def fish_month(self, fishers: Sequence[Fishers], rounds: int, allowances: Allowances) -> None:
        """Fish the month's rounds, take the catch from the stock, and find its price.

        Args:
            fishers: all who fish this month.
            rounds: how many rounds of trips to split the month into.
            allowances: the limits on catch and effort. The month's use is taken off them.
        """
        self.rounds = rounds
        self._apply_size_limits()
        self._clear_totals()
        if fishers:
            self._fish_rounds(fishers, allowances)
        if self.seabed and not self.clock.in_history:
            self.seabed.sweep(self.totals.cell_days, self.rules.patch_open, self.rules.open_share)

    def _fish_rounds(self, fishers: Sequence[Fishers], allowances: Allowances) -> None:
        self._stock_grounds()
        mark_used_up(allowances, self.rules.used_up, self.rules.kept)
        weigh_exploitable_stock(self.gears, self.grounds, self.totals.exploitable_kg)
        for sector in fishers:
            sector.start_month(self)
        for round_index in range(self.rounds):
            self.round_index = round_index
            self._fish_round(fishers, allowances)
        self.landings.count_fish(
            self.fish.numbers, self.gears, self.grounds, self.totals.cell_landed_kg
        )
        self._remove_catch()
        if not self.clock.in_history:
            self.market.clear(self.totals.landed_kg)

    def _fish_round(self, fishers: Sequence[Fishers], allowances: Allowances) -> None:
        gears = self.gears
        grounds = self.grounds
        rules = self.rules
        if self.round_index > 0:
            mark_used_up(allowances, rules.used_up, rules.kept)
        if self._has_patches:
            patches.set_open_density(gears, grounds, self.patchwork)
        self.market.grade_stock(gears, grounds)

        # All sectors plan before any fishes, so that none gains by being listed first.
        for sector in fishers:
            sector.plan(self)
        fish_within_limits(
            gears, grounds, allowances, rules.used_up, rules.kept, self._round_totals
        )
        self.market.grade_catch(gears, grounds)
        for sector in fishers:
            sector.land(self)

        for screen in self.landings.screens:
            for sector in fishers:
                sector.show_landings(self, screen)
            add_screened(screen, grounds)
        add_round(grounds, self.area, self.totals, self.maps, self._round_totals.fished)
        harvest.deplete(grounds)
        if self._has_patches:
            harvest.deplete(self.patchwork.grounds)

    def _clear_totals(self) -> None:
        for array in self.totals:
            array.fill(0.0)
        if self.clock.month_index == 0:
            for array in self.maps:
                array.fill(0.0)
            if self.seabed:
                self.seabed.start_year()
        self.landings.start_month()

    def _apply_size_limits(self) -> None:
        """Pools last only a month, so they can be sorted afresh whenever the limits change."""
        limits = self.rules.size_limits_mm.tobytes()
        if limits == self._size_limits:
            return
        self._size_limits = limits
        self.gears = self._world.gears_under(self.rules.size_limits_mm)
        self.grounds = self.grounds.with_pools_of(self.gears)
        self.patchwork = self.patchwork.with_pools_of(self.gears)
        self._round_totals = self._round_totals._replace(patchwork=self.patchwork)
        self.market.use_pools(self.grounds, self.patchwork)

    def _stock_grounds(self) -> None:
        fish = self.fish
        patchwork = self.patchwork
        if self._has_patches:
            patches.split_into_patches(fish.numbers, fish.surplus, patchwork)
        self.market.open(self.clock.months_run, fish.numbers, self.gears, self.grounds)
        harvest.fill_pools(fish.numbers, self.gears, self.grounds)
        if self._has_patches:
            harvest.fill_pools(patchwork.numbers, patchwork.gears, patchwork.grounds)

    def _remove_catch(self) -> None:
        fish = self.fish
        first_row = fish.biology.life.first_row
        killed_kg = self.totals.killed_kg
        harvest.remove_catch(
            fish.numbers, self.gears, self.grounds, first_row, killed_kg, self._scratch
        )
        if self._has_patches:
            cut = self.patchwork
            harvest.remove_catch(
                cut.numbers, cut.gears, cut.grounds, first_row, killed_kg, self._scratch
            )
            patches.merge_patches(fish.numbers, fish.surplus, cut)
