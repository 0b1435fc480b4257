/** The text of a file, which webpack reads at build time. */
declare module '*?raw' {
  const text: string;
  export default text;
}
