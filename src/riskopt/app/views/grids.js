// The browser's half of `grids.py`: it draws tables and forms, and tells the server what is done in them.
//
// Rows are keyed by their position, so a cell stays the same element while the server's updates come in, and keeps the
// focus. What is typed stays in the browser until the cell is left, and is then shown until the server has taken it.

const letters = (text) => text.replace(/[\s_.:-]/g, "").toLowerCase();

const Help = {
  props: { text: String },
  template: `<template v-for="(part, position) in text.split('\`')"><code v-if="position % 2">{{ part }}</code><template v-else>{{ part }}</template></template>`,
};

const Cell = {
  props: { cell: Object, where: Object },
  inject: ["grids"],
  data: () => ({ typed: null, sent: null, typesetWhileTyping: null }),
  template: `
    <div v-if="cell.role === 'fixed'" class="read-only">{{ cell.text }}</div>
    <div v-else class="cell" :class="{ 'has-error': cell.error }">
      <div class="entry">
        <div class="grows" :data-text="text || cell.placeholder">
          <textarea ref="field" rows="1" cols="1" spellcheck="false" autocomplete="off" :value="text"
            :placeholder="cell.placeholder" :class="{ 'is-typed-into': typed !== null }" :aria-label="cell.label"
            :aria-invalid="!!cell.error" :aria-description="cell.error || cell.help || null"
            :data-column="cell.column" :data-place="JSON.stringify(cell.place)"
            @input="type" @focus="focus" @blur="leave" @keydown="key" @paste="paste"></textarea>
        </div>
        <button v-if="cell.takes_file" class="small" :aria-label="'Upload: ' + cell.label" @click="upload">Upload</button>
      </div>
      <div v-if="typeset" class="typeset" v-html="typeset"></div>
      <div v-if="cell.error" class="error">{{ cell.error }}</div>
    </div>`,
  computed: {
    isSending() {
      return this.sent !== null && this.sent.count > this.grids.entries_done;
    },
    text() {
      return this.typed ?? (this.isSending ? this.sent.text : this.cell.text);
    },
    typeset() {
      return this.typed !== null || this.isSending ? (this.typesetWhileTyping ?? this.cell.typeset) : this.cell.typeset;
    },
  },
  methods: {
    focus(event) {
      this.grids.focused = this;
      this.typesetWhileTyping = null;
      event.target.select(); // as in a spreadsheet; a click then places the caret
    },
    leave() {
      this.commit();
      this.grids.focused = null;
    },
    type(event) {
      this.typed = event.target.value;
      if (this.cell.takes_formula) this.grids.$emit("typing", this.typed);
    },
    commit() {
      const typed = this.typed;
      this.typed = null;
      if (typed === null || typed === this.text) return;
      this.sent = { text: typed, count: ++this.grids.entriesSent };
      this.grids.$emit("enter", { ...this.where, ...this.sent });
    },
    enter(text) {
      this.typed = text;
      this.commit();
    },
    choose(choice) {
      const others = this.cell.takes_several && this.text.trim() ? this.text.split(",").map((one) => one.trim()) : [];
      const chosen = others.includes(choice) ? others.filter((one) => one !== choice) : [...others, choice];
      this.enter(chosen.join(", "));
    },
    key(event) {
      const isOneLine = event.target.clientHeight < 2 * parseFloat(getComputedStyle(event.target).lineHeight);
      const steps = isOneLine ? { Enter: 1, ArrowDown: 1, ArrowUp: -1 } : { Enter: 1 }; // else the arrows move the caret
      const step = steps[event.key];
      if (event.key === "Escape") this.typed = null;
      if (!step || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      this.commit();
      const fields = [...event.target.closest("table").querySelectorAll("textarea")];
      const isForm = event.target.closest("table").matches(".form");
      const inColumn = fields.filter((field) => isForm || field.dataset.column === this.cell.column);
      inColumn[inColumn.indexOf(event.target) + step]?.focus();
    },
    paste(event) {
      const text = event.clipboardData.getData("text/plain");
      const withoutLineEnd = text.replace(/[\r\n]+$/, ""); // a spreadsheet ends even one cell with a line end
      const isOneCell = !/[\t\n]/.test(withoutLineEnd);
      const takesParagraphs = this.cell.place.at(-1) === "description" && event.target.closest(".form");
      event.preventDefault();
      if (isOneCell || takesParagraphs) {
        event.target.setRangeText(withoutLineEnd, event.target.selectionStart, event.target.selectionEnd, "end");
        this.type(event);
        return;
      }
      this.typed = null;
      this.grids.$emit("paste_cells", { ...this.where, text });
    },
    async upload() {
      const name = await uploadFile(this.grids.endings);
      if (name) this.enter(JSON.stringify(name));
    },
  },
};

export default {
  components: { Cell, Help },
  props: {
    grids: Array,
    entries_done: Number, // how many of this page's entries the server has taken
    message: String,
    endings: String, // of the files that can be uploaded
    upload_actions: Array, // which need a file first
    folding_actions: Array, // which take turns on one button, so that it keeps the focus
  },
  emits: ["enter", "typing", "paste_cells", "add_column", "remove_row", "act"],
  provide() {
    return { grids: this };
  },
  data() {
    return { focused: null, entriesSent: this.entries_done };
  },
  template: `
    <div class="grids" tabindex="-1">
      <p v-if="message" class="warning">{{ message }}</p>
      <section v-for="grid in grids" :key="JSON.stringify(grid.place)" :aria-label="grid.title">
        <div class="grid-head">
          <h2>{{ grid.title }}</h2>
          <button v-for="action in grid.actions" :key="folding_actions.includes(action) ? 'folding' : action" class="small"
            :aria-label="action + ': ' + grid.title" @click="act(grid, action)">{{ action }}</button>
        </div>
        <p v-if="grid.help" class="hint"><Help :text="grid.help" /></p>
        <p v-if="grid.error" class="error" tabindex="-1">{{ grid.error }}</p>

        <div v-if="grid.columns.length" class="wide">
          <table>
            <thead><tr>
              <template v-for="(column, position) in grid.columns" :key="column.key">
                <th scope="col">
                  {{ column.heading }}<code v-if="isOtherWord(column.key, column.heading)">{{ column.key }}</code>
                </th>
                <th v-if="grid.has_pictures && !position" scope="col">Density</th>
              </template>
            </tr></thead>
            <tbody><tr v-for="row in grid.rows" :key="row.key">
              <template v-for="(cell, position) in row.cells" :key="cell.column">
                <td :data-column="cell.column"><Cell :cell="cell" :where="where(grid, row, cell)" /></td>
                <td v-if="grid.has_pictures && !position" class="density">
                  <img v-if="row.picture" :src="row.picture" :alt="row.caption" :title="row.caption">
                </td>
              </template>
              <td class="end"><button v-if="row.cells[0].role === 'name'" :aria-label="'Remove ' + row.cells[0].text"
                title="Remove this row" @click="removeRow(grid, row, $event.target)">×</button></td>
            </tr></tbody>
          </table>
        </div>
        <table v-else class="form"><tbody><tr v-for="row in grid.rows" :key="row.key">
          <th scope="row">
            {{ row.heading }}<small v-if="row.is_required && !row.cells[0].text"> (needed)</small>
            <code v-if="isOtherWord(row.key, row.heading)">{{ row.key }}</code>
          </th>
          <td><Cell :cell="row.cells[0]" :where="where(grid, row, row.cells[0])" /></td>
          <td class="hint"><div><Help :text="row.cells[0].help" /></div></td>
        </tr></tbody></table>

        <input v-if="grid.is_open" class="add-column" placeholder="Add a column: type its name"
          :aria-label="'New column in ' + grid.title" @change="addColumn(grid, $event.target)">
        <div v-else-if="grid.further_columns.length" class="add-column">
          <select :aria-label="'New column in ' + grid.title">
            <option v-for="column in grid.further_columns" :key="column.key" :value="column.key">{{ column.heading }}</option>
          </select>
          <button class="small" :aria-label="'Add this column: ' + grid.title"
            @click="addColumn(grid, $event.target.previousElementSibling)">Add this column</button>
        </div>
      </section>

      <aside v-if="focused && (focused.cell.help || focused.cell.choices.length)" class="help-bar" @mousedown.prevent>
        <p><strong>{{ focused.cell.label }}.</strong> <Help :text="focused.cell.help" /></p>
        <button v-for="choice in focused.cell.choices" class="small" tabindex="-1" @click="focused.choose(choice)">{{ choice }}</button>
      </aside>
    </div>`,
  mounted() {
    window.addEventListener("commit-cells", () => this.focused?.commit());
  },
  beforeUpdate() {
    this.hadFocus = this.$el.contains(document.activeElement);
  },
  updated() {
    if (this.hadFocus && document.activeElement === document.body) this.$el.focus({ preventScroll: true });
  },
  methods: {
    where: (grid, row, cell) => ({ place: grid.place, row: row.key, column: cell.column }),
    isOtherWord: (key, heading) => !key.startsWith("#") && letters(key) !== letters(heading),
    async act(grid, action) {
      const needsFile = this.upload_actions.includes(action);
      const file = needsFile ? await uploadFile(this.endings) : null;
      if (file || !needsFile) this.$emit("act", { place: grid.place, action, file });
    },
    removeRow(grid, row, button) {
      this.$emit("remove_row", { ...this.where(grid, row, row.cells[0]), name: row.cells[0].text });
      button.closest("tr").querySelector("textarea").focus(); // the next row moves up into this one
    },
    addColumn(grid, field) {
      const key = field.value.trim();
      if (key && !key.startsWith("#")) this.$emit("add_column", { place: grid.place, key });
      if (grid.is_open) field.value = "";
    },

    // The server calls these two.
    showTypeset(text, html) {
      if (this.focused?.typed === text) this.focused.typesetWhileTyping = html;
    },
    async reveal(place) {
      await this.$nextTick();
      const start = JSON.stringify(place).slice(0, -1);
      const fields = [...this.$el.querySelectorAll("textarea")];
      const atPlace = fields.filter((field) => field.dataset.place.startsWith(start));
      const inError = this.$el.querySelector(".has-error textarea, p.error");
      const field = atPlace.find((one) => one === inError) ?? atPlace[0] ?? inError;
      field?.focus();
      field?.scrollIntoView({ block: "center" });
    },
  },
};
