import type { Container } from '../container/container';
import { callerOf } from '../core/call-sites';
import { type Class, listOf } from '../core/classes';
import { type Problem, throwIfAny } from '../core/faults';
import { settle } from '../core/steps';
import { Runner } from '../scanner/runner';
import { scanSource, type Source } from '../scanner/scan';
import { Application } from './application';
import {
  checkOptions,
  CONTAINER_RULES,
  type ContainerOptions,
  SCAN_RULES,
  type ScanOptions,
} from './options';

/**
 * Starts the beans of a source without HTTP, for workers, scripts and tests.
 *
 * @example
 * const container = await createContainer('./src', { provide: [[Mailer, fakeMailer]] });
 */
export async function createContainer(source: Source, options: ContainerOptions = {}): Promise<Container> {
  const problems: Problem[] = [];
  const checked = checkOptions(options, CONTAINER_RULES, 'createContainer', problems);
  const setup = { source, options: checked, caller: callerOf(createContainer), purpose: 'beans' } as const;
  const application = new Application(setup, problems);
  await application.ready;
  return application.container;
}

/** The annotated classes of a source. None is constructed. */
export async function scan(source: Source, options: ScanOptions = {}): Promise<Class[]> {
  const problems: Problem[] = [];
  const { exclude, load } = checkOptions(options, SCAN_RULES, 'scan', problems);
  const { components } = await settle(
    scanSource(source, new Runner(callerOf(scan), load), listOf(exclude), problems),
  );
  throwIfAny(problems);
  return components;
}
