<template><span hidden></span></template>

<script>
module.exports = {
  // The wait lets the elements beside it take up their room first.
  mounted() { setTimeout(() => this.$el.parentElement?.scrollIntoView({ block: "start" }), 100); },
};
</script>
