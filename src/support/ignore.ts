export const ignore = (): void => undefined;
