add_program(poreweave main.cpp)
