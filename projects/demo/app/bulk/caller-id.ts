/** The server keeps a quota for each caller, and all tabs of this browser are one. */
export function callerId(): string {
  try {
    const id = localStorage.getItem('caller') ?? crypto.randomUUID();
    localStorage.setItem('caller', id);
    return id;
  } catch {
    return 'no storage';
  }
}
