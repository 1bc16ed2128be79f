// Each step of a transaction, by the library if the driver has one, else in SQL.
import { isObject } from '../core/classes';
import type { Connection, Ending, Settings } from './integration';
import { spelled } from './options';

export function begin(
  connection: Connection,
  { isolation, readOnly, timeout, native }: Settings,
): Promise<unknown> {
  const level = isolation ? ` ISOLATION LEVEL ${spelled(isolation)}` : '';
  return (
    connection.begin?.({ isolation, readOnly, timeout, native }) ??
    connection.execute(`BEGIN${level}${readOnly ? ' READ ONLY' : ''}`)
  );
}

export const commit = (connection: Connection) =>
  connection.byLibrary?.commit() ?? connection.execute('COMMIT');

/** Whether the answer to a COMMIT says that it rolled back. */
export const isRollback = (answer: unknown) => isObject(answer) && answer.command === 'ROLLBACK';

export const rollback = (connection: Connection, reason: unknown) =>
  connection.byLibrary?.rollback(reason) ?? connection.execute('ROLLBACK');

export async function savepoint(connection: Connection, number: number): Promise<Ending> {
  const own = connection.byLibrary?.savepoint();
  if (own) return own;
  const name = `SAVEPOINT springmount_${number}`;
  await connection.execute(name);
  const release = () => connection.execute(`RELEASE ${name}`);
  return {
    commit: release,
    rollback: () => Promise.resolve(connection.execute(`ROLLBACK TO ${name}`)).then(release),
  };
}
