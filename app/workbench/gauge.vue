<template>
  <div class="gauge">
    <div class="ticks">
      <span :style="{ right: 100 - at(Math.min(target, limit)) + '%' }">{{ tick(Math.min(target, limit)) }}</span>
      <span :style="{ left: at(Math.max(target, limit)) + '%' }">{{ tick(Math.max(target, limit)) }}</span>
    </div>
    <div v-for="row in rows" class="reading">
      <div class="track" :style="{ background: zones }">
        <i class="interval" :style="{ left: at(row.low) + '%', right: 100 - at(row.high) + '%' }"></i>
        <i class="estimate" :style="{ left: at(row.value) + '%' }"></i>
      </div>
      <p><b>{{ row.lead }}</b> {{ row.text }}</p>
    </div>
  </div>
</template>

<script>
const SAFE = "#cfe6f5", CAUTION = "#f7dc9c", DANGER = "#e3976a";

module.exports = {
  computed: {
    zones() {
      const [low, high] = [this.target, this.limit].map(this.at).sort((a, b) => a - b);
      const [left, right] = this.target < this.limit ? [SAFE, DANGER] : [DANGER, SAFE];
      return `linear-gradient(to right, ${left} ${low}%, ${CAUTION} ${low}% ${high}%, ${right} ${high}%)`;
    },
  },
  methods: {
    at(value) { return 100 * Math.min(value / this.top, 1); },
    tick(value) { return `${value === this.target ? "target" : "limit"} ${+value.toFixed(3)}`; },
  },
};
</script>
