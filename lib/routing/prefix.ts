const ORIGIN = /^[a-z][\w+.-]*:\/\/[^/?]*/i;

/** A request's target as it would be if it were not a whole URL. */
export function withoutOrigin(target: string): string {
  return target.replace(ORIGIN, '');
}

/**
 * Whether a host may have lost a part of the path when it took `prefix` off the request's `target`. The rest
 * would then be a path that its guards never saw.
 *
 * - Express 4 drops a doubled slash: `/api//admin`. In a whole URL a backslash is a slash too.
 * - With a fragment, hosts parse the rest again, and take its start for a host name: `/api//a@b/admin#`.
 * - In a whole URL Express escapes some characters, and cuts by the escaped length: `http://a/t/'/__/admin`.
 */
export function isCutWrongly(target: string, prefix: string): boolean {
  if (target.includes('#')) return true;
  const isWhole = !target.startsWith('/');
  const path = isWhole ? withoutOrigin(target).replaceAll('\\', '/') : target;
  if (isWhole && !path.startsWith(prefix)) return true;
  const doubled = path.lastIndexOf('//', prefix.length);
  return doubled >= 0 && path.lastIndexOf('?', doubled) < 0;
}
