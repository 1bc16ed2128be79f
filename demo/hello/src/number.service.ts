import { Bean } from 'springmount';

@Bean()
export class NumberService {
  calNumber(n: number): number {
    return n;
  }
}
