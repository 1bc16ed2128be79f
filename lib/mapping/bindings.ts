import { type Class, type Member, parentOf } from '../core/classes';
import { type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, notesAt } from '../core/notes';
import { designTypes } from '../types/design-types';
import { hasDefault, writtenMethod } from '../types/signatures';
import { type ValueRule, valueRule } from '../values/conversion';
import { takesAbsence } from '../values/outline';
import { isSchema, type Schema } from '../values/schemas';
import { ARGS, type NamedPlace, PARAMETER, type ParameterSpec } from './parameters';
import type { HandlerRequest } from './request-context';

/** Where one argument of a handler comes from, checked and with its type settled. */
export type Binding = { at: Site } & (
  | { from: NamedPlace; name: string; required: boolean; rule: ValueRule }
  | { from: 'part'; name: string; required: boolean; multiple: boolean; default: unknown }
  | { from: 'attribute'; name: string; required: boolean; default: unknown }
  | { from: 'whole-query' | 'body' | 'raw-body'; required: boolean; schema: Schema | undefined }
  | { from: 'res' | 'ctx' }
  | { from: 'request'; read: (request: HandlerRequest) => unknown }
);

/** What an add-on knows about the app's own classes in requests and replies. */
export interface ClassSupport {
  /** The schema of a body or a query that is declared, or `named` in its annotation, as this class or list. */
  schemaOf?: ((type: unknown, at: Site, named: boolean) => Schema | undefined) | undefined;
  present?: ((instance: object) => unknown) | undefined;
}

const ANNOTATIONS = {
  query: 'RequestParam',
  path: 'PathVariable',
  header: 'RequestHeader',
  cookie: 'CookieValue',
  part: 'RequestPart',
  attribute: 'RequestAttribute',
  'whole-query': 'QueryParams',
  body: 'RequestBody',
  'raw-body': 'RawBody',
};

/** The nearest class that binds any parameter of the method. */
function binderOf(type: Class, member: Member): Class | undefined {
  const notes = notesAt(type, member);
  if (notes?.parameters.length || factsOf(notes?.usages, ARGS)[0]?.length) return type;
  const parent = parentOf(type);
  return parent && binderOf(parent, member);
}

/** The bindings of a handler. `isCertain` tells whether all of its paths have a variable. */
export function bindingsOf(
  { type, member }: { type: Class; member: Member },
  isCertain: (name: string) => boolean,
  { schemaOf }: ClassSupport,
  problems: Problem[],
): Binding[] {
  const owner = binderOf(type, member) ?? type;
  const { usages, parameters = [] } = notesAt(owner, member) ?? {};
  const listed = factsOf(usages, ARGS)[0] ?? [];
  const declared = designTypes(owner, member)?.parameters ?? [];
  const method = writtenMethod(type, member)!;

  return Array.from(Array(Math.max(listed.length, parameters.length, method.length)), (_, index): Binding => {
    const at = { type: owner, member, index };
    const defaulted = hasDefault(method, index);
    const specs = factsOf(parameters[index], PARAMETER).concat(listed[index] ?? []);
    if (specs.length > 1 || (specs.length === 0 && !defaulted)) problems.push(unbound(at, specs.length > 1));
    const context = { at, declared: declared[index], defaulted, isCertain, schemaOf };
    return (
      (specs[0] && settle(specs[0], context, problems)) ?? { at, from: 'request', read: () => undefined }
    );
  });
}

function unbound(at: Site, twice: boolean): Problem {
  return {
    code: 'UNBOUND_PARAMETER',
    summary: `Parameter ${at.index! + 1} of ${showMember(at)} has ${twice ? 'more than one' : 'no'} annotation to give it a value.`,
    at,
    fix: "Give it one, such as @RequestParam('name'), @RequestBody() or @Req(), or list it in @Args(…).",
  };
}

function settle(
  spec: ParameterSpec,
  context: {
    at: Site;
    declared: unknown;
    defaulted: boolean;
    isCertain: (name: string) => boolean;
  } & ClassSupport,
  problems: Problem[],
): Binding | undefined {
  const { at, declared, defaulted, isCertain } = context;
  if (!('options' in spec)) return { ...spec, at };

  const annotation = `@${ANNOTATIONS[spec.from]}`;
  const invalid = (what: string, fix: string) =>
    void problems.push({ code: 'INVALID_ANNOTATION', summary: `${annotation} ${what}.`, at, fix });
  const required = spec.options.required ?? !('default' in spec.options || defaulted);

  if ('schema' in spec) {
    const { from, schema: given, options } = spec;
    const asks = from !== 'raw-body' && !isSchema(given);
    const schema = (asks && context.schemaOf?.(given ?? declared, at, given !== undefined)) || given;
    problems.push(...unknownKeys(options, ['required'], annotation, at));
    if (schema === undefined) return { at, from, required, schema };
    if (isSchema(schema)) {
      const optional = from === 'body' && options.required !== true && takesAbsence(schema);
      return { at, from, required: required && !optional, schema };
    }
    return invalid(
      'was given something that is not a schema',
      'Pass a Standard Schema (Zod, Valibot, ArkType), or nothing. A class with rules needs `classValidator: true`.',
    );
  }

  const { from, name, options } = spec;
  if (typeof name !== 'string' || name === '') {
    return invalid('has no name', `A parameter's own name is lost at run time. Write ${annotation}('name').`);
  }
  if (from === 'part' || from === 'attribute') {
    problems.push(
      ...unknownKeys(
        options,
        ['required', 'default', ...(from === 'part' ? ['multiple'] : [])],
        annotation,
        at,
      ),
    );
    if (from === 'part' && declared === Array && !options.multiple) {
      return invalid(
        'gives one file, but the parameter is a list',
        `Write ${annotation}('${name}', { multiple: true }).`,
      );
    }
    return { at, from, name, required, multiple: options.multiple ?? false, default: options.default };
  }
  const example = (type: string) => `${annotation}('${name}', ${type})`;
  const rule = valueRule(options, declared, { at, name, example }, problems);
  const optional = rule?.required === false || (from === 'path' && !isCertain(name) && !options.required);
  // A rule that failed is replaced, so that the checks of the route still see the name.
  return { at, from, name, required: required && !optional, rule: rule ?? { item: String, list: false } };
}
