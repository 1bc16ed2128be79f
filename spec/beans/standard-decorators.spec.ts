import { createContainer } from 'springmount';
import ts from 'typescript';
import { summaries } from './support';

/** Runs TypeScript with standard decorators, which the other specs' compiler settings rule out. */
function load(code) {
  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS };
  const source = `import { Around, Aspect, Autowired, Bean, Configuration, defineAnnotation, PostConstruct, Service, Value } from 'springmount';${code}`;
  const exports = {};
  new Function('exports', 'require', ts.transpile(source, compilerOptions))(exports, require);
  return exports;
}

test('standard decorators make, inject, start and advise beans', async () => {
  const source = load(`
    const Loud = defineAnnotation('Loud', { aspect: () => Shouting });
    @Aspect class Shouting {
      @Around(Loud) shout({ proceed }) { return proceed().toUpperCase(); }
    }
    @Configuration export class Words {
      @Bean({ inject: [Value('greeting', String)] }) greeting(text) { return text; }
    }
    class Base {
      @Autowired('greeting') greeting;
    }
    @Service({ inject: ['name'] }) export class Greeter extends Base {
      @Value('mark', String) accessor mark;
      constructor(private name) { super(); }
      @PostConstruct start() { this.text = this.greeting + ' ' + this.name + this.mark; }
      @Loud greet() { return this.text; }
    }`);
  const options = { config: { greeting: 'hello', mark: '!' }, provide: [['name', 'ada'] as const] };
  expect((await createContainer(source, options)).get<{ greet }>('greeter').greet()).toBe('HELLO ADA!');
});

test('one on a static or #private member is a fault', async () => {
  const source = load(`
    @Service export class Hidden {
      @PostConstruct static start() {}
      @Autowired('clock') #clock;
    }`);
  expect(await summaries(source)).toEqual([
    'INVALID_ANNOTATION @PostConstruct cannot stand on a static member.',
    'INVALID_ANNOTATION @Autowired cannot stand on a #private member.',
  ]);
});
