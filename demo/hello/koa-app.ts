import Koa from 'koa';
import { mountControllers } from 'springmount/koa';
import { listen } from './listen';

const app = new Koa();

app.use(async (ctx, next) => {
  if (ctx.path === '/') ctx.body = 'This route is written by hand.';
  else await next();
});

app.use(mountControllers('./src'));

listen(app);
