import { readFileSync } from 'node:fs';
import { TYPESCRIPT } from '../scanner/paths';
import { type Answer, FORMAT, type Question } from '../types/stored-form';
import { Classes } from './classes';
import { openCompiler } from './compiler';
// A process of its own, so that the compiler's memory is given back, and no test runner or loader stands in its way.
// It reads a `Question` from standard input and writes the `Answer`.

const compiler = openCompiler(JSON.parse(readFileSync(0, 'utf8')) as Question);
try {
  const classes = new Classes(compiler);
  const sources = compiler.files.filter((file) => TYPESCRIPT.test(file) && !/\.d\.[cm]?ts$/.test(file));
  const files = Object.fromEntries(sources.map((file) => [file, classes.in(file)]));
  const answer: Answer = {
    types: { format: FORMAT, shapes: classes.shapes.table, files },
    restsOn: compiler.files,
  };
  process.stdout.write(JSON.stringify(answer));
} finally {
  compiler.close();
}
