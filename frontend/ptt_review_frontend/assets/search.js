// The search of a select. It folds case and accents as the server's search for a night does.
// It is no module, because one of those may come after Dash has drawn the first select.

{
  const PLAIN = { ø: "o", ł: "l", đ: "d", ı: "i", æ: "ae", œ: "oe", ß: "ss", ς: "σ" };

  const folded = (text) =>
    text
      .normalize("NFKD")
      .toLowerCase()
      .replace(/\p{M}/gu, "")
      .replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter);

  function lenientSearch({ options, search, limit }) {
    const wanted = folded(search.trim());
    return options.filter((option) => folded(option.label).includes(wanted)).slice(0, limit);
  }

  window.dashMantineFunctions = { ...window.dashMantineFunctions, lenientSearch };
}
