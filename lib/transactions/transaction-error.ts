/** A transaction could not do what was asked. Errors of your code and of the database are never wrapped in it. */
export class TransactionError extends Error {
  constructor(
    readonly code: 'ROLLED_BACK' | 'TIMED_OUT' | 'ENDED' | 'BLOCKED' | 'PROPAGATION' | 'UNSUPPORTED',
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }

  static {
    this.prototype.name = 'TransactionError';
  }
}
