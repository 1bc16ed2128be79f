import type { Class, Member } from '../core/classes';
import { didYouMean, type Problem, showMember } from '../core/faults';
import { isComponent, own } from '../core/notes';
import { byOrder, type Definition, label } from './definitions';
import { type Key, showKey } from './tokens';

/** A class of an add-on says under this static member how an app gets a bean of it. */
const MISSING_HINT = Symbol.for('springmount.hint');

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

  constructor(readonly parent?: Registry) {}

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
  all(key: Key): Definition[] {
    const provided = this.provided.get(key);
    if (provided) return [provided];
    return [...this.unshadowed(this.parent?.all(key)), ...(this.byKey.get(key) ?? [])].sort(byOrder);
  }

  /** The best candidates for the key, other than the asker. Exactly one means that the choice is made. */
  choose(key: Key, field?: Member, asker?: Definition): Definition[] {
    const provided = this.provided.get(key);
    if (provided) return [provided];
    let candidates = this.byKey.get(key)?.filter((bean) => bean !== asker) ?? [];
    if (candidates.length === 0) return this.parent?.choose(key, field) ?? [];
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
  explain(key: Key, candidates: Definition[], who: string): Problem {
    const wanted =
      typeof key === 'function'
        ? `${/^[AEIO]/.test(key.name) ? 'an' : 'a'} ${key.name}`
        : `the bean ${showKey(key)}`;
    if (candidates.length === 0) {
      return {
        code: 'MISSING_BEAN',
        summary: `${who} needs ${wanted}, and there is none.`,
        fix: this.hints(key),
      };
    }
    const names = candidates.map(
      (bean) => `${bean.name} (${bean.site ? showMember(bean.site) : 'provided'})`,
    );
    return {
      code: 'AMBIGUOUS_BEAN',
      summary: `${who} needs ${wanted}, and there are ${candidates.length}: ${names.join(', ')}.`,
      fix:
        typeof key === 'function'
          ? `Mark one as { primary: true }, or name one: @Autowired('${candidates[0]!.name}').`
          : 'Give them different names, mark one as { primary: true }, or ask by class.',
    };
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
