// No table scrolls sideways. One that is too wide for its place has its text wrapped. If that is not
// enough, a table of numbers is split into parts that repeat its row headings, and a table of words
// is stacked, with a block for each row.

{
  const SHORT = 14; // characters: a cell that stays on one line, such as a date or an interval
  const PROSE = 30; // characters: a cell that is read as words
  const MOST_LINES = 7; // a cell that takes more is too narrow to read

  const length = cell => cell.textContent.trim().length;
  const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

  function element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  }

  // grid[row][column] is the cell that covers that place, so a merged cell appears several times.
  function gridOf(rows) {
    const grid = [...rows].map(() => []);
    [...rows].forEach((row, r) => {
      let c = 0;
      for (const cell of row.cells) {
        while (grid[r][c]) c++;
        for (const line of grid.slice(r, r + cell.rowSpan)) {
          for (const column of range(c, c + cell.colSpan)) line[column] = cell;
        }
      }
    });
    return grid;
  }

  function partsOf(table) {
    const head = gridOf(table.tHead?.rows ?? []), body = gridOf(table.tBodies[0].rows);
    const headings = body[0].filter(cell => cell.tagName === "TH").length;
    return { head, body, headings, columns: body[0].length };
  }

  function fits(table, box) {
    return table.getBoundingClientRect().width <= box.clientWidth + 0.5;
  }

  function isCramped(table) {
    const tallest = MOST_LINES * parseFloat(getComputedStyle(table).lineHeight);
    const narrow = table.offsetWidth * 0.45;
    return [...table.querySelectorAll("td.prose")].some(
      cell => cell.offsetHeight > tallest && cell.offsetWidth < narrow && partsOf(table).columns > 2,
    );
  }

  // A copy of the table with its row headings, and the columns from `from` up to `to`.
  function slice(table, from, to) {
    const copy = table.cloneNode(true), { head, body, headings } = partsOf(copy);
    const rows = [...head, ...body];
    const kept = rows.map(row => [...row.slice(0, headings), ...row.slice(from, to)]);
    rows.forEach((row, r) => {
      for (const cell of new Set(row)) {
        const span = kept[r].filter(other => other === cell).length;
        if (span) cell.colSpan = span;
        else cell.remove();
      }
    });
    return copy;
  }

  // The fewest parts that fit, of much the same size, or null if a single column is too wide.
  function split(table, box) {
    const { head, headings, columns } = partsOf(table);
    function sliceFits(from, to) {
      const copy = box.appendChild(slice(table, from, to)), answer = fits(copy, box);
      copy.remove();
      return answer;
    }
    function cut(most) {
      const spans = [];
      for (let from = headings, to; from < columns; from = to) {
        const ends = range(from + 1, Math.min(from + most, columns) + 1).reverse();
        const betweenGroups = ends.filter(end => head[0]?.[end] !== head[0]?.[end - 1]);
        to = [...betweenGroups, ...ends].find(end => sliceFits(from, end));
        if (!to) return null;
        spans.push([from, to]);
      }
      return spans;
    }
    const fewest = cut(columns);
    if (!fewest) return null;
    const even = cut(Math.ceil((columns - headings) / fewest.length));
    const parts = (even.length > fewest.length ? fewest : even).flatMap(([from, to]) => [
      element("p", "continued", "The same rows, continued"),
      slice(table, from, to),
    ]);
    return element("div", "narrowed split", ...parts.slice(1));
  }

  function stack(table) {
    const { head, body, headings, columns } = partsOf(table);
    const content = cell => [...cell.cloneNode(true).childNodes];
    function line(row, column) {
      const isHeading = column < Math.max(headings, 1);
      // Above a DataFrame's row headings, only the last line of the head names them.
      const above = (isHeading ? head.slice(-1) : head).map(cells => cells[column]).filter(length);
      const title = [...new Set(above)].flatMap(cell => [", ", ...content(cell)]).slice(1);
      const label = title.length ? [element("span", "column-title", ...title, ": ")] : [];
      return element("div", isHeading ? "row-title" : "", ...label, ...content(row[column]));
    }
    const blocks = body.map(row => {
      const filled = range(0, columns).filter(column => length(row[column]));
      return element("div", "", ...filled.map(column => line(row, column)));
    });
    return element("div", "narrowed stacked", ...blocks);
  }

  function narrow(table) {
    const box = table.parentElement;
    if (!box.clientWidth) return; // it is folded away
    if (table.nextElementSibling?.matches(".narrowed")) table.nextElementSibling.remove();
    table.classList.remove("wrapped", "replaced");
    if (fits(table, box) && !isCramped(table)) return;
    table.classList.add("wrapped");
    if (fits(table, box) && !isCramped(table)) return;
    const isNumbers = table.querySelector("tbody th") && !table.querySelector("td.prose");
    const narrowed = (isNumbers && split(table, box)) || stack(table);
    for (const copied of narrowed.querySelectorAll("[id]")) copied.removeAttribute("id");
    table.after(narrowed);
    table.classList.add("replaced");
  }

  addEventListener("DOMContentLoaded", () => {
    const tables = [...document.querySelectorAll("article table:has(> tbody > tr)")];
    for (const table of tables) {
      for (const cell of table.querySelectorAll("td")) {
        cell.classList.toggle("short", length(cell) <= SHORT);
        cell.classList.toggle("prose", length(cell) > PROSE);
      }
      // Its place changes width when a fold opens or the phone is turned.
      let width;
      new ResizeObserver(([{ contentRect }]) => {
        if (contentRect.width !== width) requestAnimationFrame(() => narrow(table));
        width = contentRect.width;
      }).observe(table.parentElement);
    }
    addEventListener("load", async () => {
      await window.MathJax?.startup?.promise;
      await document.fonts.ready;
      tables.forEach(narrow);
    });
  });
}
