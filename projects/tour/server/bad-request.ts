export class BadRequest extends Error {
  constructor(
    message: string,
    readonly status = 400,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export function wholeNumber(name: string, given: unknown, max: number): number {
  const text = typeof given === 'number' ? String(given) : given;
  if (typeof text === 'string' && /^\d+$/.test(text) && Number(text) <= max) return Number(text);
  throw new BadRequest(`${name} must be a whole number from 0 to ${max}, got ${JSON.stringify(given)}`);
}
