const megabyte = new Blob([new Uint8Array(1_000_000)]);

/** Made-up files of 12 to 40 MB. */
export const sampleFiles = (): File[] =>
  [40, 16, 28, 20, 32, 12].map(
    (size, index) => new File(new Array<Blob>(size).fill(megabyte), `clip-${index + 1}.bin`),
  );
