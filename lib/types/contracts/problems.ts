import { didYouMean, type Problem, showMember, type Site } from '../../core/faults';
import type { Shape } from '../model';
import { CONSTRAINTS, NOTES_IN_TAGS } from '../tags';
import { choicesOf, isNothing, readTag, takesTag } from './shapes';

type Flaw = { path: string; what: string; fix: string | string[] };

const LEAVE_OUT = 'Leave it out of the type, as with Omit<…>, or give the annotation a schema.';

/** Shapes that were found sound, for each use. Routes share most of theirs. */
const sound = new Map<string, WeakSet<Shape>>();

/** What keeps a type from checking a request, or from filtering a reply. */
export function shapeProblems(
  root: Shape,
  at: Site,
  use: 'request' | 'reply',
  takes: readonly string[],
): Problem[] {
  const key = use + takes.join();
  if (!sound.has(key)) sound.set(key, new WeakSet());
  const known = sound.get(key)!;
  if (known.has(root)) return [];
  const seen = new Map<Shape, Flaw[]>();

  function flawsOf(shape: Shape, path: string): Flaw[] {
    if (known.has(shape)) return [];
    // Its flaws are told once, but a union must still learn that it has some.
    if (seen.has(shape)) return seen.get(shape)!;
    seen.set(shape, []);
    const flaws = ownFlaws(shape, path);
    seen.set(shape, flaws);
    return flaws;
  }

  function ownFlaws(shape: Shape, path: string): Flaw[] {
    const below = (name: string) => (path ? `${path}.${name}` : name);
    switch (shape.is) {
      case 'unresolved':
        return [
          {
            path,
            what: `has the type ${shape.what}, which did not resolve`,
            fix: 'Correct or install its import; `tsc --noEmit` tells more. To take anything, write `unknown`.',
          },
        ];
      case 'unreadable':
        return [
          {
            path,
            what: shape.what,
            fix: shape.fix ?? 'Write that part of the type out, or give the annotation a schema.',
          },
        ];
      case 'foreign':
        return use === 'reply'
          ? []
          : [{ path, what: `is ${shape.what}, which cannot come from JSON`, fix: LEAVE_OUT }];
      case 'file':
      case 'bytes': {
        if (use === 'reply' || (takes.includes(shape.is) && (shape.is === 'file' || !path))) return [];
        const fix =
          shape.is === 'file'
            ? "List 'multipart/form-data' in `consumes`, or use @RequestPart."
            : 'Take it as a string, or use @RawBody.';
        return [
          { path, what: `is ${shape.is === 'file' ? 'a file' : 'bytes'}, which cannot come from JSON`, fix },
        ];
      }
      case 'tagged':
        return [...(shape.lenient ? [] : tagFlaws(shape, path)), ...flawsOf(shape.item, path)];
      case 'entity':
        return flawsOf(shape.item, path);
      case 'list':
        return [...(shape.first ?? []), ...(shape.item ? [shape.item] : [])].flatMap((item) =>
          flawsOf(item, `${path}[]`),
        );
      case 'object':
        return [
          ...new Set([
            ...shape.members.flatMap((member) => flawsOf(member.shape, below(member.name))),
            ...(shape.rest ? flawsOf(shape.rest, below('*')) : []),
          ]),
        ];
      case 'union': {
        // Prisma's `Decimal | string` can come as a string. What JSON cannot hold is then never matched.
        const usable = shape.of.filter((each) => use === 'reply' || !isNeverSent(each, takes));
        return (usable.some((each) => !isNothing(each)) ? usable : shape.of).flatMap((each) =>
          flawsOf(each, path),
        );
      }
      default:
        return [];
    }
  }

  const flaws = flawsOf(root, '');
  if (flaws.length === 0) for (const shape of seen.keys()) known.add(shape);
  const subject = `${use === 'reply' ? 'the reply' : at.index === undefined ? 'the value' : `parameter ${at.index + 1}`} of ${showMember(at)}`;
  return flaws.slice(0, 10).map(({ path, what, fix }) => ({
    code: 'INVALID_TYPE',
    summary: `${path ? `"${path}" in ${subject}` : subject.replace(/^./, (letter) => letter.toUpperCase())} ${what}.`,
    at,
    fix,
  }));
}

function isNeverSent(shape: Shape, takes: readonly string[]): boolean {
  if (shape.is === 'object')
    return shape.members.some((member) => member.shape.is === 'foreign' && !member.optional);
  return (
    shape.is === 'foreign' || ((shape.is === 'file' || shape.is === 'bytes') && !takes.includes(shape.is))
  );
}

function tagFlaws({ item, tags }: Shape & { is: 'tagged' }, path: string): Flaw[] {
  const shapes = choicesOf(item).map(({ shape }) => shape);
  return Object.entries(tags).flatMap(([tag, text]): Flaw[] => {
    const flaw = (what: string, fix: string | string[]) => [
      { path, what: `has the tag @${tag}, ${what}`, fix },
    ];
    if (NOTES_IN_TAGS.includes(tag) || shapes.some(({ is }) => is === 'unresolved')) return [];
    const names = Object.keys(CONSTRAINTS);
    if (!names.includes(tag))
      return flaw('which is no constraint', [
        ...didYouMean(tag, names),
        `The constraints are: ${names.join(', ')}.`,
      ]);
    if (!shapes.some((shape) => takesTag(shape, tag, text))) {
      const fix = shapes.some(({ is }) => is === 'list')
        ? `For the items, put it on an alias: /** @${tag} … */ type Item = ….`
        : 'Remove it, or change the type.';
      return flaw(
        `which applies only to a${CONSTRAINTS[tag] === 'object' ? 'n' : ''} ${CONSTRAINTS[tag]}`,
        fix,
      );
    }
    const value = readTag(tag, text);
    return value instanceof Error
      ? flaw(`whose value "${text}" is not valid`, `It must be ${value.message}.`)
      : [];
  });
}
