// What the checker tells of a project, as plain JSON. The cache, `springmount build` and a bundle all hold this.

/** Changes with the form below. Types of another version are not read. */
export const FORMAT = 1;

/** The constraints and notes of a doc comment, as they were written. */
export type Tags = Record<string, string>;

/** The structure of a value. `Link` is an index in the table. */
export type ShapeOf<Link> = { name?: string; doc?: string } & (
  | {
      is:
        'any' | 'never' | 'undefined' | 'null' | 'boolean' | 'number' | 'bigint' | 'date' | 'file' | 'bytes';
    }
  | { is: 'string'; pattern?: string }
  | { is: 'literal'; value: string | number | boolean }
  /** A tuple has `first`, of which `least` are required, and `item` only if it has a rest. */
  | { is: 'list'; item?: Link; first?: Link[]; least?: number }
  /** `rest` is the index signature, for the names that match `keys`. */
  | { is: 'object'; members: MemberOf<Link>[]; rest?: Link; keys?: string }
  | { is: 'union'; of: Link[] }
  /** A package's tags are `lenient`: its users cannot correct them. */
  | { is: 'tagged'; item: Link; tags: Tags; lenient?: boolean }
  | { is: 'entity'; item: Link }
  /** What JSON cannot hold, what did not resolve, and what could not be followed. */
  | { is: 'foreign' | 'unresolved' | 'unreadable'; what: string; fix?: string }
);

export interface MemberOf<Link> {
  name: string;
  shape: Link;
  optional?: boolean;
  /** It has a decorator of class-validator. */
  ruled?: boolean;
  /** A field's initial value, which stands in where a request has none. */
  default?: unknown;
  doc?: string;
}

/** Which declaration a type is, with its type arguments. One that is `null` stands for any. */
export interface TypeId {
  name: string;
  /** The package, and the file in it. */
  home?: [string, string];
  args?: (TypeId | null)[];
}

/** Where a class is found at run time: `path` leads to it from the exports of a source `file` or of a module. */
export interface ClassRef {
  file?: string;
  /** As it is imported by the file `by`. */
  from?: string;
  by?: string;
  name: string;
  /** Undefined if it is not exported. */
  path?: string[];
  /** It was imported with `import type`, so a compiler would not have named it. */
  typeOnly?: boolean;
}

/** A parameter, a field or a return type. */
export interface StoredValue {
  name?: string;
  /** It has a `?` or a default, or its type takes `undefined`. */
  optional?: boolean;
  /** It takes the rest of the arguments. */
  rest?: boolean;
  /** The default, if it is a literal. */
  default?: unknown;
  doc?: string;
  /** The global that `emitDecoratorMetadata` would name, unless it would name `class`. */
  emitted?: string;
  /** It is written with `| null` or `| undefined` in a strict project, for which a compiler names no class. */
  nullable?: boolean;
  /** That of the items in a list, and of the result in a promise. */
  class?: ClassRef;
  id?: TypeId;
  /** What a bean of this type answers to. */
  offers?: TypeId[];
  shape?: number;
  /** The return type is written out. */
  written?: boolean;
}

export interface StoredMember {
  parameters?: StoredValue[];
  value?: StoredValue;
  doc?: string;
  deprecated?: boolean;
  /** The class does not declare it itself. */
  inherited?: boolean;
}

export interface StoredClass {
  name: string;
  exportedAs?: string;
  offers: TypeId[];
  /** Its decorated members, inherited ones too, and the constructor under that name. */
  members: Record<string, StoredMember>;
}

export interface ProjectTypes {
  format: number;
  shapes: ShapeOf<number>[];
  /** The decorated classes of each source file that was read. */
  files: Record<string, StoredClass[]>;
}

/** The types with each path of a file changed. A file that `move` gives no path for is dropped. */
export function withPaths(types: ProjectTypes, move: (file: string) => string | undefined): ProjectTypes {
  const moveRef = (key: string, value: unknown) => {
    const ref = key === 'class' ? (value as ClassRef) : undefined;
    return ref?.name ? { ...ref, file: ref.file && move(ref.file), by: ref.by && move(ref.by) } : value;
  };
  const files = Object.entries(types.files).flatMap(([file, classes]) => {
    const moved = move(file);
    return moved === undefined
      ? []
      : [[moved, JSON.parse(JSON.stringify(classes, moveRef))] as [string, StoredClass[]]];
  });
  return { ...types, files: Object.fromEntries(files) };
}

/** What the checker is asked. */
export interface Question {
  /** The folder of the project's TypeScript. */
  typescript: string;
  tsconfig: string | undefined;
  files: string[];
  /** Reads every file that the tsconfig.json covers too. */
  whole?: boolean;
}

/** `restsOn` lists the files that were read, but for the compiler's own. */
export interface Answer {
  types: ProjectTypes;
  restsOn: string[];
}

/** Whether a file can change the types of others that do not import it. */
export function isAmbient(file: string, text: string): boolean {
  return (
    /\.d\.[cm]?ts$/.test(file) ||
    /\bdeclare\s+(?:global|module)\b/.test(text) ||
    !/^\s*(?:import|export)\b/m.test(text)
  );
}
