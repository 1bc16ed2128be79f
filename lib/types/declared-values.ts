import { basename, dirname } from 'node:path';
import type { Class } from '../core/classes';
import type { Problem, Site } from '../core/faults';
import { notesOf } from '../core/notes';
import { readTsconfig } from '../scanner/builds';
import { TYPESCRIPT } from '../scanner/paths';
import { type ValueOptions, type ValueRule, valueRule } from '../values/conversion';
import type { DeclaredType } from './model';

/** The rule of a named value or a setting: what its annotation says, over what its declaration does. */
export function declaredRule(
  options: ValueOptions,
  declared: DeclaredType | undefined,
  naming: { at: Site; name: string; example: (type: string) => string },
  problems: Problem[],
): ValueRule | undefined {
  const { type, ...others } = options;
  // `Number` in the annotation agrees with a number that has constraints, and must not switch them off.
  const contract =
    type === undefined || (!options.separator && declared?.contract?.narrows(type))
      ? declared?.contract
      : undefined;
  if (contract) {
    problems.push(...contract.problems(naming.at, 'request'));
    const { default: absent, ...told } = contract.asValue();
    return valueRule(
      { ...told, ...(absent === null && !declared!.optional && { default: null }), ...others },
      undefined,
      naming,
      problems,
    );
  }
  const untold = () => whyUntold(naming.at.type);
  return valueRule(
    options,
    declared?.runtime,
    { at: naming.at, name: naming.name, example: naming.example, untold },
    problems,
  );
}

export const USE_THE_PLUGIN =
  "For a bundle or esbuild, add the plugin from 'springmount/esbuild', '/vite', '/rollup' or '/webpack'.";

/** What would make the compiler tell a class's types. It never advises flags that are set. */
export function whyUntold(type: Class): string[] {
  const { file, standard } = notesOf(type) ?? {};
  if (standard)
    return [
      'Standard decorators carry no types. With the option `types: true`, TypeScript is asked for them.',
    ];
  const options = file && readTsconfig(dirname(file))?.config.compilerOptions;
  const isSource = TYPESCRIPT.test(file ?? '');
  const flags = 'Or set "experimentalDecorators" and "emitDecoratorMetadata" in tsconfig.json.';
  const lacksFlags = options && !(options.experimentalDecorators && options.emitDecoratorMetadata);
  if (isSource) return lacksFlags || !options ? [flags] : [];
  // A deployed bundle has no tsconfig.json beside it.
  return file
    ? [
        `The tool that wrote ${basename(file)} emitted no types. ${USE_THE_PLUGIN}`,
        ...(lacksFlags ? [flags] : []),
      ]
    : [];
}
