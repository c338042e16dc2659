// The lists under the picture: their tabs, search and sorting.

import { byId, element, update } from "./dom.js";
import { counted, figure } from "./figures.js";
import { compare, searcher } from "./matching.js";
import { tables } from "./tables.js";

const MOST_ROWS = 300;

export class Lists {
  #tab = "Links";
  #sorting = {}; // for each tab, {title, sign}
  #network = null;
  #selection = null;
  #places = new Map(); // of the rows on show

  constructor() {
    byId("filter").addEventListener("input", () => this.#render({ followMatches: true }));
    byId("lists").addEventListener("click", ({ target }) => this.#onClick(target.closest("button")));
  }

  show(network, selection) {
    [this.#network, this.#selection] = [network, selection];
    const focused = document.activeElement;
    const subject = focused.closest("#rows button")?.dataset;
    this.#render({ keepOrder: byId("lists").matches(":hover") });
    // A failover reorders the rows, and the keyboard's place must follow its own.
    if (subject && !focused.isConnected) this.focusOn(subject);
  }

  // The thing that is so many rows from the selected one, as far as the list goes.
  neighbour(rows) {
    const buttons = leaders();
    const at = [document.activeElement, byId("rows").querySelector(".chosen button")]
      .map((button) => buttons.indexOf(button)).find((index) => index >= 0) ?? -1;
    const next = buttons[Math.max(0, Math.min(buttons.length - 1, at + rows))];
    return next && { ...next.dataset };
  }

  focusOn({ id }) {
    leaders().find((button) => button.dataset.id === id)?.focus({ preventScroll: true });
  }

  revealSelection() {
    const [row, frame] = [byId("rows").querySelector(".chosen"), byId("rows").closest(".scroll")];
    if (!row) return;
    const top = row.offsetTop - byId("columns").offsetHeight;
    const bottom = row.offsetTop + row.offsetHeight - frame.clientHeight;
    frame.scrollTop = Math.min(top, Math.max(bottom, frame.scrollTop));
  }

  #render({ followMatches, keepOrder } = {}) {
    if (!this.#network) return;
    const matches = searcher(byId("filter").value);
    const lists = Object.entries(tables(this.#network))
      .filter(([name, table]) => table.rows.length || name === "Links")
      .map(([name, table]) => ({ name, ...table, found: matching(table, matches) }));
    let list = lists.find(({ name }) => name === this.#tab) ?? lists[0];
    if (followMatches && !list.found.length) list = lists.find(({ found }) => found.length) ?? list;
    this.#tab = list.name;
    update(byId("tabs"), lists.map(({ name, found }) =>
      element("button", { "data-tab": name, "aria-pressed": name === this.#tab },
        name, " ", element("span", { class: "hint" }, figure(found.length)))));

    const columns = list.columns.filter(({ key }) => list.rows.some((row) => key(row) != null));
    const rows = this.#sorted(list, columns);
    if (keepOrder) {
      // Figures change twice a second, and no row may slip from under the pointer.
      const place = (row) => this.#places.get(row.id) ?? this.#places.size;
      rows.sort((one, other) => place(one) - place(other));
    }
    this.#places = new Map(rows.map((row, index) => [row.id, index]));
    const shown = rows.filter((row, index) => index < MOST_ROWS || this.#isChosen(row));
    const tabStop = shown.find((row) => this.#isChosen(row)) ?? shown[0];
    update(byId("columns"), [element("tr", {}, ...columns.map((column) => this.#heading(column)))]);
    update(byId("rows"), shown.map((row) => this.#row(row, columns, row === tabStop)));
    update(byId("list-note"), [note(list, rows.length - shown.length)]);
  }

  #isChosen(row) {
    return Boolean(this.#selection) && row.kind === this.#selection.kind && row.id === this.#selection.id;
  }

  #sorted({ found, order }, columns) {
    const { title, sign } = this.#sorting[this.#tab] ?? {};
    const column = columns.find((each) => each.title === title);
    const keyed = found.map((row) => ({ row, key: column?.key(row), order: order?.(row) ?? [] }));
    keyed.sort((one, other) =>
      (one.key == null) - (other.key == null) // blanks stay at the end
      || (one.key == null ? 0 : sign * compare(one.key, other.key))
      || one.order.reduce((result, key, index) => result || compare(key, other.order[index]), 0));
    return keyed.map(({ row }) => row);
  }

  #heading({ title, isNumber }) {
    const sorting = this.#sorting[this.#tab];
    const direction = sorting?.title !== title ? "none" : sorting.sign > 0 ? "ascending" : "descending";
    return element("th", { class: isNumber ? "number" : "", "aria-sort": direction },
      element("button", { "data-sort": title }, title));
  }

  // The list is one tab stop, and the arrow keys move within it.
  #row(row, columns, isTabStop) {
    const cells = columns.map(({ title, key, cell, isNumber }) => {
      const look = key(row) == null ? "nothing" : "";
      return element("td", { class: isNumber ? `number ${look}` : look, "data-title": title }, ...cell(row));
    });
    const subject = row.kind ? { "data-kind": row.kind, "data-id": row.id } : {};
    const node = element("tr", { ...subject, class: this.#isChosen(row) ? "chosen" : "" }, ...cells);
    node.querySelectorAll("button").forEach((button, index) => {
      button.tabIndex = isTabStop && index === 0 ? 0 : -1;
    });
    return node;
  }

  #onClick(button) {
    const { tab, sort: title } = button?.dataset ?? {};
    if (!tab && !title) return;
    const before = this.#sorting[this.#tab];
    const first = button.matches(".number *") ? -1 : 1; // the largest figures, or the first names
    if (tab) this.#tab = tab;
    else this.#sorting[this.#tab] = { title, sign: before?.title === title ? -before.sign : first };
    this.#render();
    byId(tab ? "tabs" : "columns").querySelector('[aria-pressed="true"], th:not([aria-sort="none"]) *').focus();
    byId("rows").closest(".scroll").scrollTop = 0;
  }
}

const leaders = () => [...byId("rows").children].map((row) => row.querySelector("button")).filter(Boolean);

function matching({ rows, columns, words: more }, matches) {
  const searched = columns.filter((column) => !column.isNumber && !column.unsearched);
  return rows.filter((row) =>
    matches([...searched.map(({ key }) => key(row)), ...(more?.(row) ?? [])], row.kind === "host" ? row.name : ""));
}

function note(list, hidden) {
  if (hidden) return `And ${counted(hidden, "more row", "more rows")}. Search or sort to see them.`;
  if (!list.found.length) return list.rows.length ? "Nothing matches." : "No link is known.";
  return list.note ?? "";
}
