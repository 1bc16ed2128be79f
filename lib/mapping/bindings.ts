import { type Class, type Member, parentOf } from '../core/classes';
import { type Problem, showMember, type Site, unknownKeys } from '../core/faults';
import { factsOf, notesAt } from '../core/notes';
import { isListed, MULTIPART } from '../http/body-formats';
import { declaredRule } from '../types/declared-values';
import type { DeclaredType, Types } from '../types/model';
import { hasDefault, writtenMethod } from '../types/signatures';
import type { ValueRule } from '../values/conversion';
import { takesAbsence } from '../values/outline';
import { isSchema, type Schema } from '../values/schemas';
import { ARGS, type NamedPlace, PARAMETER, type ParameterSpec } from './parameters';
import type { HandlerRequest } from './request-context';

/** Where one argument of a handler comes from, checked and with its type settled. */
export type Binding = { at: Site; declared?: DeclaredType | undefined } & (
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
  { isCertain, consumes }: { isCertain: (name: string) => boolean; consumes: string[] },
  { schemaOf, types }: ClassSupport & { types: Types },
  problems: Problem[],
): Binding[] {
  const owner = binderOf(type, member) ?? type;
  const { usages, parameters = [] } = notesAt(owner, member) ?? {};
  const listed = factsOf(usages, ARGS)[0] ?? [];
  const told = types.of(type, member, owner)?.parameters ?? [];
  const method = writtenMethod(type, member)!;

  return Array.from(Array(Math.max(listed.length, parameters.length, method.length)), (_, index): Binding => {
    const at = { type: owner, member, index };
    const declared = told[index];
    const defaulted = declared?.contract ? declared.optional === true : hasDefault(method, index);
    const specs = factsOf(parameters[index], PARAMETER).concat(listed[index] ?? []);
    if (specs.length > 1 || (specs.length === 0 && !defaulted)) problems.push(unbound(at, specs.length > 1));
    const context = { at, declared, defaulted, isCertain, consumes, schemaOf };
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

interface Context extends ClassSupport {
  at: Site;
  declared: DeclaredType | undefined;
  /** The signature lets the value be absent. */
  defaulted: boolean;
  isCertain: (name: string) => boolean;
  consumes: string[];
}

function settle(spec: ParameterSpec, context: Context, problems: Problem[]): Binding | undefined {
  const { at, declared, defaulted, isCertain } = context;
  if (!('options' in spec)) return { ...spec, at };
  if ('schema' in spec) return settleWhole(spec, context, problems);

  const { from, options } = spec;
  const annotation = `@${ANNOTATIONS[from]}`;
  const invalid = (what: string, fix: string) =>
    void problems.push({ code: 'INVALID_ANNOTATION', summary: `${annotation} ${what}.`, at, fix });
  const own =
    from === 'header' ? declared?.name?.replace(/(?<=[a-z\d])(?=[A-Z])/g, '-').toLowerCase() : declared?.name;
  const name = spec.name ?? own;
  if (typeof name !== 'string' || name === '') {
    const reason = declared?.contract
      ? 'A destructured parameter has none.'
      : "Only the `types` option sees a parameter's own name.";
    return invalid('has no name', `${reason} Write ${annotation}('name').`);
  }
  const required = options.required ?? !('default' in options || defaulted);

  if (from === 'part' || from === 'attribute') {
    problems.push(
      ...unknownKeys(
        options,
        ['required', 'default', ...(from === 'part' ? ['multiple'] : [])],
        annotation,
        at,
      ),
    );
    const isList =
      declared?.runtime === Array ||
      (declared?.contract !== undefined && Array.isArray(declared.contract.asValue().type));
    const multiple = options.multiple ?? (isList && declared?.contract !== undefined);
    if (from === 'part' && isList && !multiple)
      return invalid(
        'gives one file, but the parameter is a list',
        `Write ${annotation}('${name}', { multiple: true }).`,
      );
    return { at, declared, from, name, required, multiple, default: options.default };
  }
  const example = (type: string) => `${annotation}('${name}', ${type})`;
  const rule = declaredRule(options, declared, { at, name, example }, problems);
  const mayLack = from === 'path' && !isCertain(name);
  const optional =
    rule?.required === false || (!options.required && (mayLack || (rule !== undefined && 'default' in rule)));
  // A rule that failed is replaced, so that the checks of the route still see the name.
  return {
    at,
    declared,
    from,
    name,
    required: required && !optional,
    rule: rule ?? { item: String, list: false },
  };
}

/** A schema in the annotation comes first, then a class's own rules, then the declared type. */
function settleWhole(
  spec: Extract<ParameterSpec, { schema: unknown }>,
  context: Context,
  problems: Problem[],
): Binding | undefined {
  const { at, declared, defaulted, consumes, schemaOf } = context;
  const { from, schema: given, options } = spec;
  const annotation = `@${ANNOTATIONS[from]}`;
  problems.push(...unknownKeys(options, ['required'], annotation, at));
  const required = options.required ?? !defaulted;
  if (from === 'raw-body') return { at, declared, from, required, schema: undefined };

  const { contract, class: type, runtime, id } = declared ?? {};
  // The checker sees the class in a list too, and has a type wherever there is no class.
  const named = () => {
    if (!contract) return runtime;
    if (!type) return contract.hasRules() ? Object : null;
    return id?.name === 'Array' ? [type] : type;
  };
  let schema = isSchema(given) ? given : schemaOf?.(given ?? named(), at, given !== undefined);
  if (!schema && given !== undefined) {
    const fix =
      'Pass a Standard Schema (Zod, Valibot, ArkType), or nothing. A class with rules needs `classValidator: true`.';
    return void problems.push({
      code: 'INVALID_ANNOTATION',
      summary: `${annotation} was given something that is not a schema.`,
      at,
      fix,
    });
  }
  if (!schema && contract) {
    const takes = (['file', 'bytes'] as const).filter(
      (kind) => from === 'body' && (kind === 'file' ? isListed(MULTIPART, consumes) : consumes.length > 0),
    );
    problems.push(...contract.problems(at, 'request', takes));
    schema = contract.schema();
  }
  const optional =
    from === 'body' && options.required !== true && schema !== undefined && takesAbsence(schema);
  return { at, declared, from, required: required && !optional, schema };
}
