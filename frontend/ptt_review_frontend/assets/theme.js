// Sets the theme before the first paint, from the place where Mantine remembers the choice.
{
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const chosen = localStorage.getItem("mantine-color-scheme-value");
    const dark = chosen === "dark" || (chosen !== "light" && prefersDark.matches);
    document.documentElement.dataset.mantineColorScheme = dark ? "dark" : "light";
    document.documentElement.classList.toggle("dark-mode", dark); // for the API page
  };
  apply();
  prefersDark.addEventListener("change", apply);
}
