import { Controller, GetMapping, PathVariable, RequestParam } from 'springmount';
import { NumberService } from './number.service';

@Controller()
export class HelloController {
  constructor(private readonly numbers: NumberService) {}

  @GetMapping('/getNumber')
  getNumber(@RequestParam('name') name: string, @RequestParam('num') num: number): string {
    return `${name} ${this.numbers.calNumber(num) + 1}`;
  }

  @GetMapping('/hello/:name')
  hello(@PathVariable('name') name: string, @RequestParam('loud') loud: boolean = false) {
    const greeting = `Hello, ${name}!`;
    return { greeting: loud ? greeting.toUpperCase() : greeting };
  }
}
