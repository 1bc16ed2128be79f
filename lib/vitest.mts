// A setup file for Vitest: `setupFiles: ['springmount/vitest']`. Vitest runs this file itself, so an `import`
// written here gives the very modules that the tests import.
Reflect.set(globalThis, Symbol.for('springmount.vitest'), (url: string) => import(/* @vite-ignore */ url));

export {};
