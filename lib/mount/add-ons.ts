import type { Definition } from '../container/definitions';
import type { Route } from '../mapping/routes';

/** How a feature beyond the core joins a start-up. */
export interface AddOn {
  /** Controllers whose routes are served, but neither listed nor described. */
  readonly pages?: readonly Definition[];
  /** Gets the application's routes once they are mapped. */
  mapped?(routes: Route[]): void;
}
