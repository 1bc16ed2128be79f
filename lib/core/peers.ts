import { createRequire } from 'node:module';

/**
 * An optional peer, or undefined. The copy that the app has loaded comes first, then what `own` requires, which a
 * bundler can follow. A linked copy of this library may see neither, and then the app is asked.
 */
export function loadPeer(name: string, caller: string, own: () => unknown): unknown {
  const fromApp = createRequire(caller);
  let file;
  try {
    file = fromApp.resolve(name);
  } catch {
    return own();
  }
  return (fromApp.cache[file] ? undefined : own()) ?? fromApp(name);
}
