/** What differs between bundlers, for the module that is being rewritten. */
export interface Bundler {
  /** The file that an import leads to. Undefined if it is left outside the bundle, or leads nowhere. */
  resolve(specifier: string, kind: 'import' | 'require', importer?: string): Promise<string | undefined>;
  /** Whether `require` of an ES module works, and runs it no sooner than it is called. */
  canRequire: boolean;
  /** The entry points, for a bundler whose `import()` cannot be awaited at the top level of one. */
  entries?: string[] | undefined;
  /** Stands before the specifier in an `import()`. */
  importHint?: string;
  /** The path that a file will have, where files are compiled one by one. */
  outputOf?: ((file: string) => string) | undefined;
  /** Has the module rewritten when a file changes, or when a folder gains or loses one. */
  watch(path: string, kind: 'file' | 'folder'): void;
  warn(message: string): void;
}
