<template><div ref="box" class="chart" :style="{ height: height_px + 'px' }"></div></template>

<script>
module.exports = {
  mounted() {
    requirejs([`${solara.cdn}/echarts@5.4.0/dist/echarts.min.js`], echarts => {
      if (!this.$refs.box) return;  // the page moved on while the library loaded
      this.chart = echarts.init(this.$refs.box, null, { renderer: "svg" });
      this.chart.setOption(this.option, true);
      this.sizer = new ResizeObserver(() => this.chart.resize());
      this.sizer.observe(this.$refs.box);
    });
  },
  beforeDestroy() {
    this.sizer?.disconnect();
    this.chart?.dispose();
  },
  watch: { option() { this.chart?.setOption(this.option, true); } },
};
</script>
