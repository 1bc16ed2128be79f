import { isDeepStrictEqual } from 'node:util';
import { ownValue } from '../core/classes';
import { lookUp, type Named } from '../values/nesting';
import { Rejection } from '../values/schemas';
import { bareName, type Fields } from './fields';
import { inQuery } from './spellings';

/** The query as the host keeps it for middleware. */
export interface HostQuery {
  /** What is there now. */
  left: Named;
  /** What the host's parser made of the URL, before anybody changed it. */
  parse(): Named;
  /** Readies the host for a query that has more than texts in it. */
  expectNesting?(): void;
}

/** A request's query: read from the URL, whatever the host's parser does, but with the changes of middleware. */
export class Query {
  private merged: Named | false | undefined;

  constructor(
    private readonly fields: Fields,
    private readonly host: HostQuery,
    req: object,
  ) {
    inQuery.withdraw(req, host.left);
  }

  get(name: string, nests: boolean): unknown {
    const own = this.fields.get(name, nests);
    // Most values are one text that nobody touched, which spares parsing the URL again.
    const isPlain = own !== undefined || !(this.fields.hasPaths || name.includes('['));
    if (isPlain && ownValue(this.host.left, name) === own) return own;
    const merged = this.withChanges();
    return merged && !(own instanceof Rejection && !(name in merged)) ? lookUp(merged, name, nests) : own;
  }

  toObject(): Named {
    return this.withChanges() || this.fields.toObject();
  }

  whole(): Named | Rejection {
    const own = this.fields.whole();
    return own instanceof Rejection ? own : this.withChanges() || own;
  }

  /** False if nothing was changed. */
  private withChanges(): Named | false {
    return (this.merged ??= merge(this.fields.toObject(), this.host));
  }
}

function differences(one: Named, other: Named): string[] {
  const names = new Set([...Object.keys(one), ...Object.keys(other)]);
  return [...names].filter((name) => !isDeepStrictEqual(ownValue(one, name), ownValue(other, name)));
}

function merge(own: Named, host: HostQuery): Named | false {
  const { left } = host;
  const changed = differences(left, own).length > 0 ? differences(left, host.parse()) : [];
  if (changed.length === 0) return false;

  const names = new Set(changed.map(bareName));
  const isReplaced = (name: string) => {
    const head = name.split(/[[.]/, 1)[0]!;
    return names.has(name) || (names.has(head) && !Object.prototype.propertyIsEnumerable.call(left, name));
  };
  const merged = Object.fromEntries(Object.entries(own).filter(([name]) => !isReplaced(name)));
  // A name that middleware set outranks its twin with brackets.
  for (const key of changed.sort((a, b) => b.length - a.length)) {
    const [name, value] = [bareName(key), ownValue(left, key)];
    if (value !== undefined && name !== '__proto__') merged[name] = value;
  }
  return merged;
}
