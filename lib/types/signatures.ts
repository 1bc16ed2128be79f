import { type Class, lineage, type Member, type Method, ownMethod } from '../core/classes';
import { notesAt } from '../core/notes';
import { tokenizer } from '../core/tokenizer';
import { designTypes } from './design-types';

// Below ES2017 a compiler turns an async method into a generator, which may take over the parameters.
const LOWERED =
  /^[^{]*\{\s*(?:var [^;]*;\s*)*return [\w$.(, ]*?(?:__awaiter|__async|_async_?to_?generator)\b/i;
const LOWERED_PARAMETERS =
  /\(this, arguments,[^()]*?function\s*\*\s*(?=\()|generator\(function\s*\*\s*(?=\([^)])/i;

function sourceOf(code: Method | Class): string {
  return Function.prototype.toString.call(code);
}

/** The method as this very class wrote it. A decorator may have wrapped it since, or put a getter there. */
function writtenBy(owner: Class, member: Member): Method | undefined {
  return notesAt(owner, member)?.original ?? ownMethod(owner, member);
}

/** The method as the user wrote it, whatever wraps it now. */
export function writtenMethod(type: Class, member: Member): Method | undefined {
  const owner = lineage(type).find((candidate) => writtenBy(candidate, member));
  return owner && writtenBy(owner, member);
}

/** Whether a method is `async`, or is declared to return a promise. */
export function isAsync(type: Class, member: Member): boolean {
  const owner = lineage(type).find((candidate) => writtenBy(candidate, member));
  if (!owner) return false;
  const method = writtenBy(owner, member)!;
  if (Reflect.get(method, Symbol.toStringTag) === 'AsyncFunction') return true;
  if (designTypes(owner, member)?.value === Promise || LOWERED.test(withoutParameters(sourceOf(method))))
    return true;
  // Another library's decorator has wrapped it, and only the class's text still has it as written.
  const text = sourceOf(owner);
  const name = String(member).replace(/\W/g, '\\$&');
  return !text.includes(sourceOf(method)) && new RegExp(`(?<!static )\\basync ${name}\\s*\\(`).test(text);
}

/** Whether the parameter has a default in the signature. */
export function hasDefault(method: Method, index: number): boolean {
  if (index < method.length) return false;
  const source = sourceOf(method);
  const lowered = LOWERED.test(withoutParameters(source)) && LOWERED_PARAMETERS.exec(source);
  return parameterList(lowered ? source.slice(lowered.index + lowered[0].length) : source).defaults.has(
    index,
  );
}

/** Whether a parameter of the class's own constructor has a default. */
export function hasConstructorDefault(type: Class, index: number): boolean {
  const source = index < type.length ? undefined : constructorSource(type);
  return source !== undefined && parameterList(source).defaults.has(index);
}

/** Whether the metadata is as Babel's plugin writes it, with no return type. For a constructor, SWC's looks the same. */
export function hasBabelMetadata(type: Class, member: Member | undefined): boolean {
  const target = (member === undefined ? type : type.prototype) as object;
  const has = (key: string) => Reflect.hasOwnMetadata(`design:${key}`, target, member!);
  return has('type') && has('paramtypes') && !has('returntype');
}

/** The parameters whose annotation Babel's plugin may have dropped, as it does where there is a default. */
export function droppedByBabel(type: Class, member: Member | undefined): number[] {
  if (!hasBabelMetadata(type, member)) return [];
  const target = (member === undefined ? type : type.prototype) as object;
  const emitted = Reflect.getOwnMetadata('design:paramtypes', target, member!) as unknown[];
  const method = member === undefined ? undefined : writtenBy(type, member);
  const annotated = notesAt(type, member)?.parameters ?? [];
  return [...emitted.keys()].filter(
    (index) => !annotated[index] && (method ? hasDefault(method, index) : hasConstructorDefault(type, index)),
  );
}

/** Whether the class has a constructor of its own, other than one that only hands its arguments up. */
export function hasConstructor(type: Class): boolean {
  if (type.length > 0) return true;
  const source = constructorSource(type);
  return source !== undefined && !/^[^{]*\{[^}]*?\bsuper\(\.\.\./.test(source);
}

/** By position, the class that a default of the constructor makes, as in `users = new Users()`. */
export function constructedDefaults(type: Class): Map<number, string> {
  const source = constructorSource(type) ?? '';
  const defaults = /=\s*new\b/.test(source) ? [...parameterList(source).defaults] : [];
  return new Map(
    defaults.flatMap(([index, start]) => {
      const name = /^\s*new\s+(?:[\w$]+\.)*([\w$]+)/.exec(source.slice(start))?.[1];
      return name ? [[index, name]] : [];
    }),
  );
}

/** Whether the constructor, or one above it, keeps a required argument in a field, as it does with a dependency. */
export function keepsArguments(type: Class): boolean {
  return lineage(type).some((owner) => {
    const source = constructorSource(owner) ?? '';
    const names = source
      .slice(0, parameterList(source).end)
      .replace(/^[^(]*\(|\)$/g, '')
      .split(',', owner.length);
    const isKept = (name: string) =>
      new RegExp(
        `\\bthis\\.(?!_?(?:op(?:tion|t)s|config|settings)\\b)[#\\w$]+\\s*=\\s*${name.replaceAll('$', '\\$')}\\s*[;,}\\n]`,
      ).test(source);
    return names.some((name) => /^[\w$]+$/.test(name.trim()) && isKept(name.trim()));
  });
}

/** The text of a parameter's default, as far as the text of the method goes on. */
export function defaultText(method: Method, index: number): string | undefined {
  const source = sourceOf(method);
  const start = parameterList(source).defaults.get(index);
  return start === undefined ? undefined : source.slice(start);
}

function constructorSource(type: Class): string | undefined {
  const source = sourceOf(type);
  const start = source.search(/(?<![.\w$])constructor\s*\(/);
  return start < 0 ? undefined : source.slice(start);
}

function withoutParameters(source: string): string {
  return /__a|generator/i.test(source) ? source.slice(parameterList(source).end) : '';
}

/** Reads the first parameter list in the text: where the default of each position starts, and where the list ends. */
function parameterList(source: string): { defaults: Map<number, number>; end: number } {
  const defaults = new Map<number, number>();
  let [index, depth, end] = [0, 0, 0];
  for (const { type, value } of tokenizer()(source)) {
    end += value.length;
    if (type === 'TemplateHead' || (type === 'Punctuator' && '([{'.includes(value))) depth++;
    else if (type === 'TemplateTail' || (type === 'Punctuator' && ')]}'.includes(value))) {
      if (--depth === 0 && value === ')') break;
    } else if (depth === 1 && value === ',') index++;
    else if (depth === 1 && value === '=' && !defaults.has(index)) defaults.set(index, end);
  }
  return { defaults, end };
}
