// Shows the sections of the chosen k, scenario or method, and tells the map by the event "chosen".
function showChoice(list) {
  const { chooses: kind } = list.dataset;
  for (const section of document.querySelectorAll(`section[data-kind=${kind}]`)) {
    section.hidden = section.dataset.label !== list.value;
  }
  document.dispatchEvent(new CustomEvent("chosen", { detail: { kind, label: list.value } }));
}

const choosers = [...document.querySelectorAll(".chooser select")];
for (const list of choosers) {
  list.closest(".chooser").hidden = false;
  list.addEventListener("change", () => {
    for (const other of choosers) {
      if (![...other.options].some((option) => option.value === list.value)) continue;
      other.value = list.value;
      showChoice(other);
    }
  });
}
