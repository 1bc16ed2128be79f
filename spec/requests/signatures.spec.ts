import ts from 'typescript';
import { serve } from '../support/hosts';

const SOURCE = `
  import { Controller, GetMapping, RequestParam } from 'springmount';

  @Controller()
  export class Pages {
    @GetMapping('/')
    async list(
      @RequestParam('a') a: string,
      @RequestParam('b') b: string = /[,)=]/.source,
      @RequestParam('c') /* = */ c: number,
      @RequestParam('d') d: number = [1, 2].map((n = 0) => n).length,
    ) {
      return [a, b, c, await d];
    }
  }`;

test.each(['ES2015', 'ES2017', 'ES2022'])(
  'defaults are seen in an async method compiled to %s',
  async (target) => {
    const options = {
      module: ts.ModuleKind.CommonJS,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    };
    const compiled: Record<string, unknown> = {};
    new Function('require', 'exports', ts.transpile(SOURCE, { ...options, target: ts.ScriptTarget[target] }))(
      require,
      compiled,
    );
    const { http } = await serve([compiled.Pages]);
    await http.get('/?a=x&c=1').expect(['x', '[,)=]', 1, 2]);
    await http.get('/').expect(400, /"a: is required; c: is required"/);
  },
);
