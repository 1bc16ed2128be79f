#!/usr/bin/env node
import { runCommand } from './cli/command';

const { stdout, stderr } = process;
const print = stdout.write.bind(stdout);
// What a scanned file logs as it loads must not get into the JSON.
stdout.write = stderr.write.bind(stderr);

void runCommand(process.argv.slice(2), process.cwd()).then(({ code, output, errors }) => {
  // A scanned file may have left a pool or a timer open. Exiting before the writes end would cut a pipe short.
  const exit = (error?: NodeJS.ErrnoException | null) => {
    // A reader may leave early, as `head` does.
    if (error && error.code !== 'EPIPE') throw error;
    process.exit(code);
  };
  stderr.write(errors, () => print(output, exit));
});
