<template>
  <div class="map" ref="box">
    <svg ref="svg" :width="width" :height="height" :class="{ drawing }" aria-label="Map"
         @pointerdown="press" @pointermove="move" @pointerup="release"
         @pointercancel="drag = null" @pointerleave="hover = pointer = null">
      <defs>
        <pattern id="hatch" width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">
          <rect width="7" height="7" fill="#fff" opacity=".25"/><rect width="1.6" height="7" fill="#222"/>
        </pattern>
      </defs>
      <rect :width="width" :height="height" fill="#f4f6f8" stroke="#999"/>
      <image :href="raster" :width="width" :height="height" preserveAspectRatio="none" class="cells"/>
      <path v-for="(path, share) in closed" :d="path" fill="url(#hatch)" :opacity=".75 * share" class="closed"/>
      <image :href="chart.land" :width="width" :height="height" preserveAspectRatio="none"
             :class="{ cells: !chart.globe }"/>
      <path v-for="rings in closure.outlines" class="drawn" :class="{ idle: !closure.applies }"
            :d="rings.map(ring => line(ring) + 'z').join('')"/>
      <path v-if="drag" class="drawn idle" :d="line(draggedCorners) + 'z'"/>
      <path v-if="corners.length" class="drawn idle" :d="line(pointer ? [...corners, pointer] : corners)"/>
      <circle v-for="([x, y], k) in corners" class="corner" :cx="x * dx" :cy="y * dy" :r="k ? 3 : 7"/>
      <circle v-for="[cell, size] in sized(frame.pooled)" class="pooled" :cx="x(cell)" :cy="y(cell)" :r="size"/>
      <path v-for="[cell, size] in sized(frame.anglers)" class="anglers"
            :d="`M${x(cell)} ${y(cell) - size}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`"/>
      <path v-if="frame.tags.length" class="tags"
            :d="frame.tags.map(([x, y]) => `M${x * dx - 1.5} ${y * dy - 1.5}h3v3h-3z`).join('')"/>
      <circle v-for="cell in frame.known" class="known" :cx="x(cell)" :cy="y(cell)" :r="Math.max(.42 * dx, 5)"/>
      <line v-for="cell in frame.visited" class="track" :x1="chart.ports[frame.home].x * dx"
            :y1="chart.ports[frame.home].y * dy" :x2="x(cell)" :y2="y(cell)"/>
      <rect v-for="port in chart.ports" class="port" :x="port.x * dx - 5" :y="port.y * dy - 5" width="10" height="10"/>
      <circle v-for="boat in boats" :key="boat.index" class="vessel" :data-name="boat.name"
              :class="{ idle: boat.in_port, selected: boat.index === frame.selected }"
              :cx="boat.x * dx" :cy="boat.y * dy" :r="boat.index === frame.selected ? 8 : boatRadius">
        <title>{{ boat.name }}</title>
      </circle>
      <text v-for="port in chart.ports.length > 12 ? [] : chart.ports" class="name"
            :x="port.x * dx + (leftward(port) ? -9 : 9)" :y="Math.max(port.y * dy - 8, 13)"
            :text-anchor="leftward(port) ? 'end' : 'start'">{{ port.name }}</text>
    </svg>
    <div class="key">
      <span class="scale">0 <i :style="{ background: `linear-gradient(to right, ${frame.palette})` }"></i>
        {{ frame.top.toLocaleString("en", { maximumSignificantDigits: 3 }) }} {{ frame.unit }}</span>
      <span><i class="ruler" :style="{ width: ruler.pixels + 'px' }"></i> {{ ruler.km }} km</span>
      <span><i class="port"></i> port</span>
      <span v-if="frame.vessels.length"><i class="vessel"></i> vessel <i class="vessel idle"></i> in port</span>
      <span v-if="frame.known.length"><i class="known"></i> ground that it remembers</span>
      <span v-if="frame.anglers.length"><i class="anglers"></i> anglers, up to {{ most(frame.anglers) }} trips a cell</span>
      <span v-if="frame.pooled.length"><i class="pooled"></i> pooled fleet, up to {{ most(frame.pooled) }} days a cell</span>
      <span v-if="frame.tags.length"><i class="tags"></i> tagged fish</span>
      <span v-if="frame.closed.length"><i class="closed"></i> closed, to some or all</span>
      <span v-if="closure.outlines.length"><i class="drawn" :class="{ idle: !closure.applies }"></i> {{ closure.label }}</span>
    </div>
    <p class="quiet readout">{{ readout }}</p>
  </div>
</template>

<script>
const MOST_HEIGHT = 430, TOUCH_PIXELS = 16, CORNER_PIXELS = 9, TICK_MS = 160;

module.exports = {
  data: () => ({ room: 600, drag: null, hover: null, pointer: null }),
  mounted() {
    this.sizer = new ResizeObserver(() => { this.room = this.$refs.box?.clientWidth || this.room; });
    this.sizer.observe(this.$refs.box);
  },
  beforeDestroy() {
    this.sizer.disconnect();
    clearTimeout(this.timer);
  },
  // The next month is asked for only once the last is drawn, so a slow link cannot fall behind.
  watch: {
    playing() { this.schedule(); },
    frame() { this.schedule(); },
    // The button that starts a drawing may be far below the map. The wait lets its tools appear.
    drawing(tool) { if (tool) setTimeout(() => this.$refs.box?.scrollIntoView({ block: "nearest" }), 150); },
  },
  computed: {
    dx() { return Math.min(this.room / this.chart.cols, MOST_HEIGHT / this.chart.rows / this.chart.stretch); },
    dy() { return this.dx * this.chart.stretch; },
    width() { return this.dx * this.chart.cols; },
    height() { return this.dy * this.chart.rows; },
    boats() {  // the picked one goes last, and so on top
      const picked = boat => boat.index === this.frame.selected;
      return [...this.frame.vessels].sort((a, b) => picked(a) - picked(b));
    },
    boatRadius() { return this.frame.vessels.length > 200 ? 2.5 : 4.5; },
    raster() {
      const { rows, cols, row, col } = this.chart, { values, top, palette } = this.frame;
      const canvas = Object.assign(document.createElement("canvas"), { width: cols, height: rows });
      const pen = canvas.getContext("2d");
      values.forEach((value, cell) => {
        pen.fillStyle = palette[Math.round(Math.min(value / top, 1) * (palette.length - 1))];
        pen.fillRect(col[cell], row[cell], 1, 1);
      });
      return canvas.toDataURL();
    },
    closed() {
      const paths = {}, { dx, dy } = this;
      for (const [cell, share] of this.frame.closed)
        paths[share] = (paths[share] || "") + `M${this.x(cell) - dx / 2} ${this.y(cell) - dy / 2}h${dx}v${dy}h${-dx}z`;
      return paths;
    },
    draggedCorners() {
      const [top, bottom, left, right] = this.dragged();
      return [[left - 1, top - 1], [right, top - 1], [right, bottom], [left - 1, bottom]];
    },
    ruler() {
      const perKm = this.dx / this.chart.cell_km, power = 10 ** Math.floor(Math.log10(90 / perKm));
      const km = [5, 2, 1].map(k => k * power).find(km => km * perKm <= 90);
      return { km: +km.toPrecision(1), pixels: km * perKm };
    },
    readout() {
      if (!this.hover) return "";
      const [row, col] = this.hover, { globe } = this.chart;
      const cell = this.chart.row.findIndex((own, k) => own === row - 1 && this.chart.col[k] === col - 1);
      let text = `Row ${row}, column ${col}`;
      if (globe) {
        const lon = (globe[0] + (col - .5) * globe[2] + 180) % 360 - 180, lat = globe[1] - (row - .5) * globe[3];
        text += ` (${Math.abs(lat).toFixed(2)}°${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(2)}°${lon < 0 ? "W" : "E"})`;
      }
      return text + (cell < 0 ? ": not in the model" : `: ${this.frame.values[cell]} ${this.frame.unit}`);
    },
  },
  methods: {
    x(cell) { return (this.chart.col[cell] + .5) * this.dx; },
    y(cell) { return (this.chart.row[cell] + .5) * this.dy; },
    line(points) { return "M" + points.map(([x, y]) => `${x * this.dx} ${y * this.dy}`).join("L"); },
    leftward(port) { return this.width > 200 && port.x * this.dx > this.width - 90; },
    most(cells) { return Math.max(...cells.map(([, amount]) => amount)); },
    sized(cells) {  // a mark's area is in proportion to its amount
      const most = this.most(cells);
      return cells.map(([cell, amount]) => [cell, Math.min(.42 * this.dx, 14) * Math.sqrt(amount / most)]);
    },
    schedule() {
      clearTimeout(this.timer);
      if (this.playing) this.timer = setTimeout(() => this.tick(null), TICK_MS);
    },
    point(event) {
      const box = this.$refs.svg.getBoundingClientRect();
      return [event.clientX - box.left, event.clientY - box.top];
    },
    place(event) {
      const [x, y] = this.point(event), within = (at, most) => Math.min(Math.max(Math.ceil(at), 1), most);
      return [within(y / this.dy, this.chart.rows), within(x / this.dx, this.chart.cols)];
    },
    dragged() {
      const [[row, col], [toRow, toCol]] = [this.drag, this.hover || this.drag];
      return [Math.min(row, toRow), Math.max(row, toRow), Math.min(col, toCol), Math.max(col, toCol)];
    },
    press(event) {
      this.hover = this.place(event);
      if (this.drawing !== "box") return;
      this.drag = this.hover;
      this.$refs.svg.setPointerCapture(event.pointerId);
    },
    move(event) {
      const [x, y] = this.point(event), within = (at, most) => Math.min(Math.max(at, 0), most);
      this.hover = this.place(event);
      this.pointer = [within(x / this.dx, this.chart.cols), within(y / this.dy, this.chart.rows)];
    },
    release(event) {
      if (this.drawing === "polygon") {
        this.move(event);
        this.cornered([...this.pointer.map(at => +at.toFixed(2)), CORNER_PIXELS / this.dx]);
        return;
      }
      if (this.drag) {
        this.move(event);
        this.drawn(this.dragged());
        this.drag = null;
        return;
      }
      const [x, y] = this.point(event), away = boat => Math.hypot(boat.x * this.dx - x, boat.y * this.dy - y);
      const [nearest] = this.frame.vessels.filter(boat => away(boat) < TOUCH_PIXELS).sort((a, b) => away(a) - away(b));
      this.picked(nearest ? nearest.index : -1);
    },
  },
};
</script>
