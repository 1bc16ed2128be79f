export function warn(what: string, detail: string): void {
  process.emitWarning(what, { type: 'SpringmountWarning', detail });
}
