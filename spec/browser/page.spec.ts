import { type Browser, chromium } from 'playwright-core';
import { Controller, GetMapping, Operation, PathVariable, PostMapping, RequestBody } from 'springmount';
import { z } from 'zod';
import { middleware, serve } from '../support/hosts';

const MARKUP = '<img src="x" onerror="document.title=1"><b>bold</b>';
// What helmet sets by default.
const POLICY =
  "default-src 'self';base-uri 'self';font-src 'self' https: data:;form-action 'self';frame-ancestors 'self';" +
  "img-src 'self' data:;object-src 'none';script-src 'self';script-src-attr 'none';style-src 'self' https: 'unsafe-inline'";

const user = z.object({ name: z.string() }).meta({ id: 'User' });

@Controller('/users')
class UserController {
  @GetMapping(':id')
  @Operation({ summary: MARKUP })
  show(@PathVariable('id') id: number) {
    return { next: id + 1 };
  }

  @PostMapping()
  @Operation({ responses: { 200: user } })
  create(@RequestBody(user) body) {
    return body;
  }
}

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM_PATH ?? '/usr/bin/chromium',
    // Chromium refuses to run as root inside its sandbox.
    chromiumSandbox: process.getuid?.() !== 0,
  });
});
afterAll(() => browser?.close());

/** Opens the page. `troubles` lists its errors, and its requests to any other origin, which are not sent. */
async function open(prefix, ending) {
  const policy = middleware((_req, res) => void res.setHeader('Content-Security-Policy', POLICY));
  const options = { openapi: { title: MARKUP, version: '1.0.0' } };
  const { port } = await serve([UserController], options, { prefix, before: (app) => app.use(policy) });
  const origin = `http://127.0.0.1:${port}`;

  const page = await browser.newPage();
  const troubles = [];
  page.on('pageerror', (error) => troubles.push(error.message));
  page.on('console', (message) => message.type() === 'error' && troubles.push(message.text()));
  await page.route(
    (url) => url.origin !== origin,
    (route) => (troubles.push(route.request().url()), route.abort()),
  );
  await page.goto(`${origin}${prefix}/docs${ending}`);
  await page.locator('.opblock').first().waitFor();
  return { page, origin, troubles };
}

test.each([
  ['', ''],
  ['/api/v1', ''],
  ['/api/v1', '/'],
])('at %s/docs%s the page lists the operations, and "Try it out" gets an answer', async (prefix, ending) => {
  const { page, origin, troubles } = await open(prefix, ending);
  expect(await page.locator('.opblock-summary-method').allInnerTexts()).toEqual(['GET', 'POST']);

  const show = page.locator('.opblock-get');
  await show.locator('.opblock-summary-control').click();
  await show.getByRole('button', { name: 'Try it out' }).click();
  await show.getByPlaceholder('id').fill('41');
  await show.getByRole('button', { name: 'Execute' }).click();
  const answer = await show.locator('.live-responses-table .highlight-code pre').innerText();
  expect(JSON.parse(answer)).toEqual({ next: 42 });
  expect(await show.locator('.request-url pre').innerText()).toBe(`${origin}${prefix}/users/41`);

  const create = page.locator('.opblock-post');
  await create.locator('.opblock-summary-control').click();
  expect(JSON.parse(await create.locator('.body-param__example').innerText())).toEqual({ name: 'string' });
  expect(troubles).toEqual([]);
});

test('HTML in a title or a summary stays text', async () => {
  const { page, troubles } = await open('', '');
  expect(await page.title()).toBe(MARKUP);
  expect(await page.locator('.info .title').innerText()).toContain(MARKUP);
  expect(await page.locator('.opblock-get .opblock-summary-description').innerText()).toBe(MARKUP);
  expect(await page.locator('img[src="x"], b:text("bold")').count()).toBe(0);
  expect(troubles).toEqual([]);
});

test('the validator badge, which the page would fetch on any host but this one, is off', async () => {
  const { page } = await open('', '');
  expect(await page.evaluate('ui.getConfigs().validatorUrl')).toBeNull();
});
