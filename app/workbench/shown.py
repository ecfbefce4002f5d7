"""Which future is on the map, and how it stands to the form."""

from typing import NamedTuple, Self

from ...abm.scenario.root import BASE
from ..report.changes import changes_in_words
from ..report.words import quoted
from .cases import OpenCase
from .faults import plain_notice
from .form import Form
from .watching import Watch


class Shown(NamedTuple):
    """What is on the map."""

    watch: Watch
    form: Form | None
    """The form that made it, or None for the base."""
    title: str
    change: str = ""
    """How it differs from the base, in the report's words."""

    @classmethod
    def laid_out(cls, case: OpenCase, form: Form | None) -> Self:
        """The base, or the future that a form describes, at its start."""
        name = BASE if form is None else case.future_name(*form.future)
        if form is None or name == BASE:
            shown = cls(Watch(case.world), None, "the base")
        else:
            future, world = case.future(*form.future)
            change = " ".join(changes_in_words(case.base, future))
            shown = cls(Watch(world), form, quoted(name), change)
        shown.watch.model.copy().step()  # so that any compiling is done here, and not on a click
        return shown

    @property
    def notices(self) -> list[str]:
        """The scenario's warnings."""
        world = self.watch.model.world
        return [plain_notice(notice, world.scenario) for notice in list(world.notices)]

    def what_it_lacks(self, form: Form) -> str:
        """A warning, if the form has changes that the map has not."""
        changes = form.changes
        if self.form is None:
            if form.variant == BASE and not changes.shapes and not "".join(changes.typed.values()):
                return ""
            text = "This map is the base, without your changes."
        elif self.form.future == form.future:
            return ""
        else:
            text = "This map is from before your last changes."
        if changes.shapes and not self.has_closure_of(form):
            text += " Boats may fish inside your closure here."
        return text

    def has_closure_of(self, form: Form) -> bool:
        """Whether the form's closure is in this future, with its dates."""
        if self.form is None:
            return False
        return self.form.changes._replace(typed={}) == form.changes._replace(typed={})
