// Sets the theme before the first paint, from the place where Mantine remembers the choice.
{
  const chosen = localStorage.getItem("mantine-color-scheme-value");
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  document.documentElement.dataset.mantineColorScheme =
    chosen === "dark" || chosen === "light" ? chosen : preferred;
}
