import type { Class } from '../core/classes';
import { didYouMean, type Problem, showMember } from '../core/faults';
import { isComponent, own } from '../core/notes';
import { isSameDeclaration, isSameType, showId } from '../types/model';
import type { TypeId } from '../types/stored-form';
import { byOrder, type Definition, type Injection, label } from './definitions';
import { type Key, showKey } from './tokens';

/** A class of an add-on says under this static member how an app gets a bean of it. */
const MISSING_HINT = Symbol.for('springmount.hint');

type Asking = Pick<Injection, 'field' | 'wanted'>;

/** The definitions of one container, and which of them answers to a key. */
export class Registry {
  readonly definitions: Definition[] = [];
  /** Left out by their profile. They are kept to explain a missing bean. */
  readonly inactive: Definition[] = [];
  /** What `provide` gave, which always wins for its key. */
  readonly provided = new Map<Key, Definition>();
  /** Left out because they answer to a provided token without being it, as a faked abstract class's subclass does. */
  readonly displaced = new Set<Definition>();
  private readonly byKey = new Map<Key, Definition[]>();

  constructor(
    readonly parent: Registry | undefined,
    private readonly supplied: ReadonlySet<Key>,
  ) {}

  add(definition: Definition): void {
    this.definitions.push(definition);
    for (const key of definition.keys) {
      const list = this.byKey.get(key);
      if (list) list.push(definition);
      else this.byKey.set(key, [definition]);
    }
  }

  /** This container's definitions and those of its parents that it does not replace. */
  visible(): Definition[] {
    return [...this.unshadowed(this.parent?.visible()), ...this.definitions];
  }

  /** The bean of this very class, or its stand-in. */
  ofClass(type: Class): Definition | undefined {
    return this.ownClass(type) ?? this.parent?.ofClass(type);
  }

  /** Whether `provide` gave a value for the key, here or in a parent. */
  provides(key: Key): boolean {
    return this.provided.has(key) || (this.parent?.provides(key) ?? false);
  }

  /** Whether a stand-in has displaced this class, here or in a parent. */
  displaces(type: Class | undefined): boolean {
    return [...this.displaced].some((bean) => bean.type === type) || (this.parent?.displaces(type) ?? false);
  }

  /** Every bean that answers to the key, by `order`. */
  all(key: Key, wanted?: TypeId): Definition[] {
    const provided = this.provided.get(key);
    if (provided && !this.supplied.has(key)) return [provided];
    return [...this.unshadowed(this.parent?.all(key, wanted)), ...this.answering(key, wanted)].sort(byOrder);
  }

  /** The best candidates for the key, other than the asker. Exactly one means that the choice is made. */
  choose(key: Key, { field, wanted }: Asking = {}, asker?: Definition): Definition[] {
    const provided = this.provided.get(key);
    if (provided) return [provided];
    let candidates = this.answering(key, wanted).filter((bean) => bean !== asker);
    if (candidates.length === 1) return candidates;
    if (candidates.length === 0) return this.parent?.choose(key, { field, wanted }) ?? [];
    const preferences: ((bean: Definition) => unknown)[] = [
      (bean) => bean.options.primary,
      (bean) => bean.type === key,
      (bean) => bean.name === field,
    ];
    for (const preferred of preferences) {
      if (candidates.some(preferred)) candidates = candidates.filter(preferred);
    }
    return candidates;
  }

  /** Why `choose` did not give exactly one. `who` is whoever asked. */
  explain(key: Key, candidates: Definition[], who: string, id?: TypeId): Problem {
    const kind = id ? showId(id) : typeof key === 'function' && key.name;
    const wanted =
      kind === false ? `the bean ${showKey(key)}` : `${/^[AEIO]/.test(kind) ? 'an' : 'a'} ${kind}`;
    if (candidates.length === 0) {
      return {
        code: 'MISSING_BEAN',
        summary: `${who} needs ${wanted}, and there is none.`,
        fix: id && (typeof key !== 'function' || this.byKey.has(key)) ? this.hintsFor(id) : this.hints(key),
      };
    }
    const names = candidates.map(
      (bean) => `${bean.name} (${bean.site ? showMember(bean.site) : 'provided'})`,
    );
    return {
      code: 'AMBIGUOUS_BEAN',
      summary: `${who} needs ${wanted}, and there are ${candidates.length}: ${names.join(', ')}.`,
      fix:
        kind !== false
          ? `Mark one as { primary: true }, or name one: @Autowired('${candidates[0]!.name}').`
          : 'Give them different names, mark one as { primary: true }, or ask by class.',
    };
  }

  private answering(key: Key, wanted: TypeId | undefined): Definition[] {
    const direct = this.byKey.get(key) ?? [];
    if (!wanted) return direct;
    const fits = (bean: Definition) => {
      const same = bean.offers?.filter((id) => isSameDeclaration(id, wanted)) ?? [];
      if (same.length > 0) return same.some((id) => isSameType(id, wanted));
      // It answers by its class at run time, or by a name that it was given.
      return (
        direct.includes(bean) &&
        (typeof key === 'function' || !bean.offers?.some(({ name }) => name === wanted.name))
      );
    };
    return [...new Set([...direct, ...(this.byKey.get(wanted.name) ?? [])])].filter(fits);
  }

  private hintsFor(id: TypeId): string[] {
    const near = (bean: Definition) => bean.offers?.find(({ name }) => name === id.name);
    const others = this.visible()
      .filter(near)
      .map((bean) =>
        isSameDeclaration(near(bean)!, id)
          ? `${label(bean)} is a ${showId(near(bean)!)}.`
          : `${label(bean)} has another ${id.name}, that of ${near(bean)!.home?.[1]}.`,
      );
    const inactive = this.allInactive()
      .filter(near)
      .map(
        (bean) => `${label(bean)} is one, but its profile "${String(bean.options.profile)}" is not active.`,
      );
    return [
      `Let a bean's class say \`implements ${showId(id)}\`, return one from a @Bean method, or pass ['${showId(id)}', value] in \`provide\`.`,
      ...others,
      ...inactive,
    ];
  }

  private hints(key: Key): string[] {
    const beans = this.visible();
    const inactive = this.allInactive()
      .filter((bean) => bean.keys.has(key))
      .map((bean) => {
        const relation =
          typeof key === 'function' && bean.type !== key ? `extends ${key.name}` : 'is such a bean';
        return `${label(bean)} ${relation}, but its profile "${String(bean.options.profile)}" is not active.`;
      });
    if (typeof key !== 'function') {
      const near =
        typeof key === 'string'
          ? didYouMean(
              key,
              beans.map((bean) => bean.name),
            )
          : [];
      return [
        'Give a bean this `name` or list the token in its `provides`, or pass one in `provide`.',
        ...near,
        ...new Set(inactive),
      ];
    }
    const untyped = beans
      .filter((bean) => bean.origin === 'factory' && !bean.type)
      .map((bean) => `If ${showMember(bean.site!)} makes it, say so: @Bean({ provides: ${key.name} }).`);
    const namesake = beans.some((bean) => bean.type?.name === key.name)
      ? [
          `Another class named ${key.name} is a bean. Check the import, and that its file is not loaded twice.`,
        ]
      : [];
    const { name } = key;
    const first = isComponent(key)
      ? 'Activate its profile, or pass one in `provide`.'
      : ((own(key, MISSING_HINT) as string | undefined) ??
        `Annotate ${name} or a subclass with @Service(), return one from a @Bean method, or pass one in \`provide\`.`);
    return [first, ...new Set(inactive), ...untyped, ...namesake];
  }

  private allInactive(): Definition[] {
    return [...(this.parent?.allInactive() ?? []), ...this.inactive];
  }

  private ownClass(type: Class): Definition | undefined {
    return this.byKey.get(type)?.find(({ site }) => site?.type === type && site.member === undefined);
  }

  private unshadowed(inherited: Definition[] = []): Definition[] {
    return inherited.filter(({ origin, type }) => !(origin === 'class' && this.ownClass(type!)));
  }
}
