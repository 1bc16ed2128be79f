import { mountControllers } from 'springmount';
import { only } from '../support/clients';

function mountWhenExpressThrows(error) {
  jest.resetModules().doMock('express', () => {
    throw error;
  });
  return () => mountControllers(only(() => {}));
}

test('an app without Express is told what to install, or what to import for Koa', () => {
  const mount = mountWhenExpressThrows(Object.assign(new Error('absent'), { code: 'MODULE_NOT_FOUND' }));
  expect(mount).toThrow(/Express is not installed\..*npm install express.*springmount\/koa/s);
});

test('an Express that fails to load gives its own error', () => {
  expect(mountWhenExpressThrows(new SyntaxError('damaged'))).toThrow(new SyntaxError('damaged'));
});
