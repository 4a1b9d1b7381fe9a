// Searches and pages the assignment. Only one page of rows is ever in the document.
(() => {
  const byId = (id) => document.getElementById(id);
  if (!byId("groups")) return;

  const PAGE = 12;
  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const rows = JSON.parse(byId("groups").textContent).flatMap(([agent, members]) =>
    members.map((member) => [agent, member]),
  );
  let keys = null;
  let matches = rows;
  let first = 0;

  function rowElement(cells) {
    const row = document.createElement("tr");
    for (const text of cells) row.insertCell().textContent = text;
    return row;
  }

  function show(from) {
    first = from;
    const page = matches.slice(first, first + PAGE);
    const [start, end, total] = [first + 1, first + page.length, matches.length].map((n) => n.toLocaleString("en"));
    byId("rows").replaceChildren(...page.map(rowElement));
    byId("count").textContent = page.length ? `${start}–${end} of ${total}` : "No rows";
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE >= matches.length;
  }

  byId("search").addEventListener("input", (event) => {
    keys ??= rows.map((cells) => fold(cells.join(" ")));
    const words = fold(event.target.value).split(/\s+/).filter(Boolean);
    matches = rows.filter((_, at) => words.every((word) => keys[at].includes(word)));
    show(0);
  });
  byId("previous").addEventListener("click", () => show(first - PAGE));
  byId("next").addEventListener("click", () => show(first + PAGE));
  show(0);
})();
