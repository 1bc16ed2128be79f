import { isObject } from '../core/classes';
import { didYouMean, type Problem, type Site } from '../core/faults';
import { all, isPromise, then } from '../core/steps';
import { declaredRule } from '../types/declared-values';
import type { DeclaredType } from '../types/model';
import { converter, defaultOf, type ValueOptions, type ValueRule } from '../values/conversion';
import { isScalar } from '../values/scalars';
import { isSchema, Rejection, type Schema, validate } from '../values/schemas';
import { validateTexts } from '../values/shaping';

/** `db.poolSize` is `DB_POOL_SIZE`. */
function variableName(key: string): string {
  return key
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/\W/g, '_')
    .toUpperCase();
}

function configured(config: object, key: string): unknown {
  const nested = () =>
    key.split('.').reduce<unknown>((at, step) => (isObject(at) ? at[step] : undefined), config);
  return (Object.hasOwn(config, key) ? Reflect.get(config, key) : nested()) ?? undefined;
}

function configKeys(config: object, depth = 0): string[] {
  return Object.entries(config).flatMap(([key, value]) =>
    isObject(value) && depth < 3 ? configKeys(value, depth + 1).map((rest) => `${key}.${rest}`) : key,
  );
}

function convert(rule: ValueRule, found: unknown): unknown {
  if (found === undefined || typeof found === 'string') return converter(rule)(found);
  // A config may hold the environment's text where its type has a number.
  const check = (schema: Schema, value: unknown) =>
    '~text' in schema ? validateTexts(schema, value, Infinity) : validate(schema, value);
  if (isSchema(rule.item) && !rule.list) return check(rule.item, found);
  const items: unknown[] = rule.list && Array.isArray(found) ? found : [found];
  if (items.length === 0) return [];
  const { item: schema } = rule;
  if (isSchema(schema)) {
    const checked = all(items.map((item) => check(schema, item)));
    return then(checked, (values) => values.find((value) => value instanceof Rejection) ?? values);
  }
  if (items.some((item) => isObject(item) && !(item instanceof Date)))
    return Rejection.of('is not a plain value');
  return converter(rule)(items.map((item) => (item instanceof Date ? item.toJSON() : String(item))));
}

/** The setting that a `@Value` asks for. No problem shows the value, since it may be a secret. */
export function readValue(
  { key: given, options }: { key: string | undefined; options: ValueOptions },
  {
    at,
    declared,
    optional,
    config,
  }: { at: Site; declared: DeclaredType | undefined; optional: boolean; config: object },
  problems: Problem[],
): unknown {
  const key = given ?? declared?.name;
  if (typeof key !== 'string') {
    problems.push({
      code: 'INVALID_ANNOTATION',
      summary: '@Value has no key.',
      at,
      fix: "Write @Value('db.url').",
    });
    return undefined;
  }
  const variable = variableName(key);
  const fromConfig = configured(config, key);
  // What JSON could not hold, such as a client, is no setting to check.
  const isChecked = declared?.contract
    ? declared.contract.problems(at, 'request').length === 0
    : isScalar(declared?.runtime);
  if (isObject(fromConfig) && !options.type && !isChecked) return fromConfig;

  const rule = declaredRule(
    options,
    declared,
    { at, name: key, example: (type) => `@Value('${key}', ${type})` },
    problems,
  );
  if (!rule) return undefined;
  const value = convert(rule, fromConfig ?? process.env[variable]);

  if (isPromise(value)) {
    value.then(undefined, () => {});
    const summary = `The schema of "${key}" is asynchronous.`;
    problems.push({
      code: 'INVALID_ANNOTATION',
      summary,
      at,
      fix: 'Settings take synchronous schemas only.',
    });
  } else if (value instanceof Rejection) {
    // A schema's own message may quote the value.
    const { path, message } = value.issues[0]!;
    const reason =
      isSchema(rule.item) && !('~text' in rule.item)
        ? 'does not fit its schema'
        : `${path && `has a "${path}" that `}${message}`;
    const source = fromConfig === undefined ? `${variable} in the environment` : 'it in the `config` option';
    problems.push({
      code: 'INVALID_VALUE',
      summary: `The setting "${key}" ${reason}.`,
      at,
      fix: `Correct ${source}.`,
    });
  } else if (value !== undefined) {
    return value;
  } else if (rule.required ?? !(optional || 'default' in rule)) {
    problems.push({
      code: 'MISSING_VALUE',
      summary: `The setting "${key}" has no value.`,
      at,
      fix: [
        `Set ${variable} in the environment, pass it in \`config\`, or give it a \`default\`.`,
        ...(at.index === undefined && !declared?.contract
          ? ["A field's initialiser cannot be seen at run time, so it is no default."]
          : []),
        ...didYouMean(key, configKeys(config)),
      ],
    });
  }
  return defaultOf(rule);
}
