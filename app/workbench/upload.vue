<template>
  <label class="upload">
    {{ label }}&hellip;
    <input type="file" :multiple="multiple" :accept="accept" @change="send">
  </label>
</template>

<script>
module.exports = {
  methods: {
    async send(event) {
      const files = [...event.target.files];
      if (!files.length) return;
      const size = files.reduce((sum, file) => sum + file.size, 0);
      const read = file => new Promise(resolve => {
        const reader = new FileReader();
        reader.onloadend = () => resolve([file.name, (reader.result || "").split(",")[1] || ""]);
        reader.readAsDataURL(file);
      });
      this.chosen(size > this.most_bytes ? null : Object.fromEntries(await Promise.all(files.map(read))));
      event.target.value = "";  // so that the same file can be sent again, once mended
    },
  },
};
</script>
