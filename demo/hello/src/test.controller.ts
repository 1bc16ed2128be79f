import { Autowired, Controller, RequestMapping, RequestParam } from 'springmount';
import { NumberService } from './number.service';

@Controller()
@RequestMapping('/v1')
export class TestController {
  @Autowired() private numbers!: NumberService;

  @RequestMapping('/getNumber')
  getNumber(@RequestParam('name') name: string, @RequestParam('num') num: number): string {
    return `${name} ${this.numbers.calNumber(num) + 1}`;
  }
}
