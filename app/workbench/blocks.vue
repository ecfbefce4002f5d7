<template>
  <div class="blocks">
    <template v-for="block in blocks">
      <h3 v-if="block.kind === 'title'">{{ block.text }}</h3>
      <p v-else-if="block.kind === 'text'" :class="block.style"
        ><b v-if="block.lead">{{ block.lead + " " }}</b>{{ block.text }}</p>
      <details v-else-if="block.kind === 'listing'" class="quiet">
        <summary>{{ block.summary }}</summary>
        <pre>{{ block.text }}</pre>
      </details>
      <figure v-else-if="block.kind === 'figure'">
        <div class="wide"><img :src="block.source" :alt="block.caption"></div>
        <figcaption class="quiet">{{ block.caption }}</figcaption>
      </figure>
      <div v-else-if="block.kind === 'table'" class="wide">
        <table>
          <tr><th v-for="heading in block.headings">{{ heading }}</th></tr>
          <tr v-for="row in block.rows">
            <td v-for="cell in row">
              <span :class="{ clear: cell.bold }">{{ cell.text }}</span>
              <small v-if="cell.below">{{ cell.below }}</small>
            </td>
          </tr>
        </table>
      </div>
    </template>
  </div>
</template>
