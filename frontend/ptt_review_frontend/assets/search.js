// The search of a select. It folds case and accents as the server's search for a night does.
// It is not a module, so that it is there before Dash draws the first select.

{
  /** @type {Record<string, string>} */
  const PLAIN = { ø: "o", ł: "l", đ: "d", ı: "i", æ: "ae", œ: "oe", ß: "ss", ς: "σ" };

  /** @param {string} text */
  const folded = (text) =>
    text
      .normalize("NFKD")
      .toLowerCase()
      .replace(/\p{M}/gu, "")
      .replace(/[^ -~]/g, (letter) => PLAIN[letter] ?? letter);

  /** @param {{ options: { label: string }[], search: string, limit?: number }} request */
  function lenientSearch({ options, search, limit }) {
    const wanted = folded(search.trim());
    return options.filter((option) => folded(option.label).includes(wanted)).slice(0, limit);
  }

  const globals = /** @type {{ dashMantineFunctions?: object }} */ (window);
  globals.dashMantineFunctions = { ...globals.dashMantineFunctions, lenientSearch };
}
