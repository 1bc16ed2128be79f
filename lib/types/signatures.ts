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
  return designTypes(owner, member)?.value === Promise || LOWERED.test(withoutParameters(sourceOf(method)));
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

/** Whether the class has a constructor of its own, other than one that only hands its arguments up. */
export function hasConstructor(type: Class): boolean {
  if (type.length > 0) return true;
  const source = constructorSource(type);
  return source !== undefined && !/^[^{]*\{[^}]*?\bsuper\(\.\.\./.test(source);
}

function constructorSource(type: Class): string | undefined {
  const source = sourceOf(type);
  const start = source.search(/(?<![.\w$])constructor\s*\(/);
  return start < 0 ? undefined : source.slice(start);
}

function withoutParameters(source: string): string {
  return /__a|generator/i.test(source) ? source.slice(parameterList(source).end) : '';
}

/** Reads the first parameter list in the text: which positions have a default, and where the list ends. */
function parameterList(source: string): { defaults: Set<number>; end: number } {
  const defaults = new Set<number>();
  let [index, depth, end] = [0, 0, 0];
  for (const { type, value } of tokenizer()(source)) {
    end += value.length;
    if (type === 'TemplateHead' || (type === 'Punctuator' && '([{'.includes(value))) depth++;
    else if (type === 'TemplateTail' || (type === 'Punctuator' && ')]}'.includes(value))) {
      if (--depth === 0 && value === ')') break;
    } else if (depth === 1 && value === ',') index++;
    else if (depth === 1 && value === '=') defaults.add(index);
  }
  return { defaults, end };
}
